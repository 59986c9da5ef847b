// Runs the viewer, a database and shop -> orders -> stock, with steady traffic, until Ctrl-C.
// Arguments go to `reqsight view`, as in `npm start -- --port 8000`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { describeFirstFailure } from './first-failure.js';
import { sendTraffic } from './traffic.js';

// The developer's own destinations must not be sent the example's telemetry, and their
// PostgreSQL settings do not suit its database.
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(APPLICATIONINSIGHTS|APPINSIGHTS|OTEL|REQSIGHT)_|^PG/i.test(name),
  ),
);
const children = [];
const stopping = new AbortController();

async function stop(exitCode) {
  if (stopping.signal.aborted) return;
  stopping.abort();
  // The viewer goes last, so that no service finds it gone.
  for (const child of children.toReversed()) if (child.kill()) await once(child, 'exit');
  process.exit(exitCode);
}

/** Resolves with what `pattern` finds in the script's output. */
function start(name, script, { flags = [], args = [], env, pattern = /\w+:\/\/\S+/ }) {
  const file = fileURLToPath(new URL(script, import.meta.url));
  const child = spawn(process.execPath, [...flags, file, ...args], {
    env: { ...inherited, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  children.push(child);
  child.on('exit', (code, signal) => {
    // Ctrl-C reaches the children too, and one may end before this process hears of it.
    const isFault = !stopping.signal.aborted && code !== 0 && signal !== 'SIGINT';
    if (isFault) console.error(`The ${name} ended with ${signal ?? `code ${code}`}.`);
    void stop(isFault ? 1 : 0);
  });
  return new Promise((resolve) => {
    createInterface(child.stdout).on('line', (line) => {
      const found = pattern.exec(line)?.[0];
      if (found && !stopping.signal.aborted) resolve(found);
    });
  });
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop(0));

const [connectionString, databaseUrl] = await Promise.all([
  start('viewer', '../../dist/cli/bin.js', {
    args: ['view', ...process.argv.slice(2)],
    pattern: /InstrumentationKey=[^"]+/,
  }),
  // Optimising PostgreSQL's WebAssembly would double the CPU time of its start.
  start('database', 'database.js', { flags: ['--liftoff-only'] }),
]);
const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString, DATABASE_URL: databaseUrl };
env.STOCK_URL = await start('stock service', 'stock.js', { env });
env.ORDERS_URL = await start('orders service', 'orders.js', { env });
const shopUrl = await start('shop', 'shop.js', { env });

const viewerUrl = connectionString.split('IngestionEndpoint=')[1];

void sendTraffic(shopUrl, stopping.signal);
console.log(`The shop is at ${shopUrl}/acme/products/kettle, and is being sent steady traffic.\n`);
console.log(await describeFirstFailure(viewerUrl));
console.log('\nOne other route makes far more queries than it needs. Can you find it?');
console.log(
  `\nThe viewer is at ${viewerUrl}\nLive metrics are at ${viewerUrl}/live\nPress Ctrl-C to stop.`,
);
