// Tracks a few items in each turn of the event loop, and reports how long the turns took.
const { readFileSync } = require('node:fs');
const { setTimeout: pause } = require('node:timers/promises');
const { configure } = require('../../dist/cjs/index.cjs');

// Every framework loads node:http and node:crypto. Without one, the first id would load the latter.
require('express');

const { SINK, NAME } = process.env;
const client = configure({
  connectionString: `InstrumentationKey=1aa11111-bbbb-4ccc-8ddd-eeeeffff3333;IngestionEndpoint=${SINK}/${NAME}`,
  diagnostics: { warn() {} },
});

/** The time that this thread has spent on a core. The wall clock also counts waiting for one. */
const cpuMs = () =>
  Number.parseInt(readFileSync('/proc/thread-self/schedstat', 'latin1'), 10) / 1e6;

async function timeTurns(items) {
  const turns = [];
  for (let count = 0; count < items; count += 20) {
    const [wall, cpu] = [performance.eventLoopUtilization().active, cpuMs()];
    for (let index = 0; index < 20; index++) {
      client.trackRequest({
        name: 'GET /orders/:id',
        url: `https://shop.example/orders/${count}`,
        resultCode: 200,
      });
    }
    await pause(1);
    turns.push({ wall: performance.eventLoopUtilization().active - wall, cpu: cpuMs() - cpu });
  }
  return turns;
}

(async () => {
  await pause(5);
  process.send({ first: await timeTurns(10_000), later: await timeTurns(100_000) });
})();
