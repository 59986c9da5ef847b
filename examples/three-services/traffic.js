// Plays the shop's customers.
import { setTimeout as pause } from 'node:timers/promises';

const TENANTS = ['acme', 'acme', 'globex', 'initech'];
const PRODUCTS = [...Array(9).fill('kettle'), ...Array(8).fill('lamp'), 'piano', 'piano', 'anvil'];
const MEAN_GAP_MS = 150;

const anyOf = (choices) => choices[Math.floor(Math.random() * choices.length)];

function nextVisit() {
  const choice = Math.random();
  if (choice < 0.5) return ['GET', `products/${anyOf(PRODUCTS)}`];
  if (choice < 0.8) return ['POST', `checkout/${anyOf(PRODUCTS)}`];
  return ['GET', choice < 0.9 ? 'orders' : 'orders/1'];
}

async function visit(shopUrl, [method, path]) {
  try {
    await (await fetch(`${shopUrl}/${anyOf(TENANTS)}/${path}`, { method })).text();
  } catch {
    // The shop has stopped, which start.js reports.
  }
}

export async function sendTraffic(shopUrl, signal) {
  // So that every route, the failure and the N+1 are there at first sight.
  for (const path of ['orders', 'orders/1', 'products/lamp']) await visit(shopUrl, ['GET', path]);
  for (const sku of ['kettle', 'anvil']) await visit(shopUrl, ['POST', `checkout/${sku}`]);
  while (!signal.aborted) {
    void visit(shopUrl, nextVisit());
    const tide = 1 + 0.4 * Math.sin(Date.now() / 7000);
    await pause(2 * Math.random() * MEAN_GAP_MS * tide);
  }
}
