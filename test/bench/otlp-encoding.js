// Usage: node test/bench/otlp-encoding.js
// Times the encoding of one request span, apart from tracking, batching and sending.
import { randomBytes } from 'node:crypto';
import { cpus } from 'node:os';
import { build } from 'esbuild';
import { ROOT } from '../../scripts/paths.js';

const ROUNDS = 2000;
const SPANS = 100;

const { outputFiles } = await build({
  stdin: {
    contents: `export { Encoder } from './packages/otlp/src/encoder.ts';
      export { createRequest, SecretMask } from '@reqsight/telemetry';`,
    resolveDir: ROOT,
  },
  bundle: true,
  write: false,
  format: 'esm',
  platform: 'node',
});
const source = Buffer.from(outputFiles[0].contents).toString('base64');
const { Encoder, createRequest, SecretMask } = await import(
  `data:text/javascript;base64,${source}`
);

const mask = new SecretMask({ added: [], exempt: [], masksUrls: true });
const hex = (bytes) => randomBytes(bytes).toString('hex');

function request(index) {
  const item = createRequest(hex(8), 'GET /orders/:id', Date.now() + Math.random());
  item.traceId = hex(16);
  item.parentId = hex(8);
  item.duration = Math.random() * 20;
  item.method = 'GET';
  item.route = '/orders/:id';
  item.url = `http://shop.example:3000/orders/${index}?page=2`;
  item.resultCode = '200';
  item.context.ip = '203.0.113.7';
  // As every item is, before an output sees it.
  mask.item(item);
  return item;
}

console.log(`Node.js ${process.versions.node} on ${cpus()[0].model}`);
for (const protocol of ['http/protobuf', 'http/json']) {
  const settings = { resourceAttributes: {}, temporality: 'cumulative' };
  const encoder = new Encoder({ signal: 'traces', protocol }, settings);
  encoder.useDefaults({ context: { roleName: 'shop' }, properties: {} });
  let bytes = 0;
  const times = Array.from({ length: ROUNDS }, () => {
    const items = Array.from({ length: SPANS }, (_, index) => request(index));
    const start = performance.now();
    for (const item of items) bytes += encoder.encode(item).length;
    return ((performance.now() - start) * 1000) / SPANS;
  }).sort((a, b) => a - b);
  const size = Math.round(bytes / ROUNDS / SPANS);
  console.log(`${protocol}: median ${times[ROUNDS / 2].toFixed(2)} µs a span, ${size} bytes`);
}
