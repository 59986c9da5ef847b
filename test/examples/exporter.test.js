import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { startFile, tempFolder } from '../support/child.js';
import { listen } from '../support/servers.js';

async function start(name, env) {
  const file = new URL(`../../examples/exporter/${name}`, import.meta.url);
  const child = startFile(file, { env: { PORT: '0', ...env } });
  return Object.assign(child, { url: /http:\S+:\d+/.exec(await child.waitForLine('http:'))[0] });
}

test('items outlast an outage and a restart, and the last ones are sent at shutdown', async () => {
  const receiver = await start('receiver.js');
  let isDown = true;
  const gateway = await listen(async (req, res) => {
    const body = Buffer.concat(await req.toArray());
    res.statusCode = isDown ? 503 : (await fetch(receiver.url, { method: 'POST', body })).status;
    res.end();
  });
  const env = { WEBHOOK_URL: gateway.url, REQSIGHT_SPOOL_FOLDER: tempFolder() };
  const orders = Array.from({ length: 10 }, (_, order) => String(order));

  const first = await start('app.js', env);
  await Promise.all(orders.map((order) => call(`${first.url}/orders/${order}`)));
  await first.waitForLine('is failing', 'stderr');
  first.kill('SIGTERM');
  expect(await first.exited).toMatchObject({
    signal: 'SIGTERM',
    stderr: expect.stringContaining('The webhook answered 503'),
  });
  expect(readdirSync(env.REQSIGHT_SPOOL_FOLDER)).not.toEqual([]);

  isDown = false;
  const second = await start('app.js', env);
  await receiver.waitForLine('order viewed');
  await call(`${second.url}/orders/last`);
  second.kill('SIGTERM');
  expect(await second.exited).toMatchObject({ signal: 'SIGTERM', stderr: '' });
  expect(readdirSync(env.REQSIGHT_SPOOL_FOLDER)).toEqual([]);

  receiver.kill();
  const items = (await receiver.exited).stdout.match(/^{.*/gm).map((line) => JSON.parse(line));
  const viewed = items
    .filter(({ kind }) => kind === 'event')
    .map(({ properties }) => properties.order);
  expect([...new Set(viewed)].sort()).toEqual([...orders, 'last']);
  expect(items).toContainEqual(
    expect.objectContaining({ kind: 'request', name: 'GET /orders/:id' }),
  );
});
