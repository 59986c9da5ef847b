// The middle service, on Fastify. It calls the stock service, and one of its routes has an N+1.
import Fastify from 'fastify';
import { getClient } from 'reqsight';
import { aiPlugin } from 'reqsight/fastify';
import { DEMO_OPTIONS } from './demo.js';
import { pool } from './pool.js';

const fastify = Fastify();
await fastify.register(aiPlugin, { roleName: 'orders', ...DEMO_OPTIONS });

const placed = getClient().counter('orders placed');

async function reserve(sku) {
  const url = `${process.env.STOCK_URL}/stock/${encodeURIComponent(sku)}/reservations`;
  const reply = await fetch(url, { method: 'POST' });
  if (!reply.ok) throw new Error(`Stock answered ${reply.status}: ${await reply.text()}`);
  return reply.json();
}

async function findDiscount(sku) {
  const { rows } = await pool.query('SELECT percent FROM discounts WHERE sku = $1', [sku]);
  return (rows[0]?.percent ?? 0) / 100;
}

fastify.get('/orders', async () => {
  const { rows: orders } = await pool.query('SELECT * FROM orders ORDER BY id DESC LIMIT 20');
  // The N+1: a query for each order, where one LEFT JOIN would do.
  for (const order of orders) {
    const { rows } = await pool.query('SELECT * FROM shipments WHERE order_id = $1', [order.id]);
    order.carrier = rows[0]?.carrier;
  }
  return orders;
});

fastify.get('/orders/:id', async (request, reply) => {
  const { rows } = await pool.query('SELECT * FROM orders WHERE id = $1', [request.params.id]);
  return rows[0] ?? reply.code(404).send({ message: 'No such order' });
});

fastify.post('/orders', async (request) => {
  const { sku } = request.query;
  const discount = await findDiscount(sku);
  const { price } = await reserve(sku);
  const addTax = () => Math.round(price * (1 - discount) * 1.2);
  const total = getClient().operation({ name: 'add tax' }, addTax);
  const insert = 'INSERT INTO orders (sku, total) VALUES ($1, $2) RETURNING *';
  const [order] = (await pool.query(insert, [sku, total])).rows;
  placed.add(1, { sku });
  getClient().trackTrace({ message: `Order ${order.id} placed`, properties: { sku } });
  return order;
});

console.log(await fastify.listen({ port: 0, host: '127.0.0.1' }));
