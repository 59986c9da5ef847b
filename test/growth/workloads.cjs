// Prints the work that each kind of input causes at 1× and 10× size: the blocks of JavaScript that
// ran and the bytes that were allocated. Also prints the memory that stays in use afterwards.
const { Session } = require('node:inspector');
const { GCProfiler } = require('node:v8');

const session = new Session();
session.connect();
session.post('Profiler.enable');
session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

const fc = require('fast-check');
const { configure, withScope } = require('reqsight');
const { aiHandler } = require('reqsight/http');
const logger = require('pino')(require('reqsight/pino').withTelemetry(), { write() {} });
const { instrument } = require('reqsight/pg');

const client = configure({
  diagnostics: { warn() {} },
  delivery: { mode: 'memory', intervalMs: 3_600_000 },
  metrics: { process: false },
});
const database = instrument(Object.assign(new (require('pg').Client)(), { async query() {} }));

function blocksRun() {
  let blocks = 0;
  session.post('Profiler.takePreciseCoverage', (_error, { result }) => {
    for (const { functions } of result.filter(({ url }) => url.includes('/dist/'))) {
      for (const { count } of functions.flatMap(({ ranges }) => ranges)) blocks += count;
    }
  });
  return blocks;
}

function measure(work) {
  blocksRun();
  const profiler = new GCProfiler();
  profiler.start();
  const before = process.memoryUsage().heapUsed;
  work();
  let bytes = process.memoryUsage().heapUsed - before;
  for (const { beforeGC, afterGC } of profiler.stop().statistics) {
    bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  }
  return { blocks: blocksRun(), bytes };
}

const FRAGMENTS = [
  '\n',
  ' ',
  '"',
  '\\',
  '%25',
  '%3A',
  '://',
  ':',
  '@',
  '/',
  '?a=',
  '&token=',
  '"token":',
  "{ token: '",
  'Bearer ',
  '[',
  '(',
  "'",
  '--',
  'at a (',
  'hooks/',
  'a1'.repeat(12),
  '\x1b[',
];
const units = fc.sample(
  fc.string({ unit: fc.constantFrom(...FRAGMENTS), minLength: 1, maxLength: 4 }),
  { seed: 20_241_105, numRuns: 40 },
);
const texts = (size) => ['\n', ...units].map((unit) => unit.repeat(size).slice(0, size));
const repeat = (size, work) =>
  client.operation({ name: 'job' }, (job) => {
    for (let n = 0; n < size; n++) work(job, n);
  });

const WORKLOADS = {
  'logged errors': (size) => texts(3 * size).map((text) => logger.error(new Error(text))),
  'messages and URLs': (size) =>
    texts(3 * size).map((text) =>
      client.trackDependency({ name: 'a', data: text, properties: { nested: { text } } }),
    ),
  statements: (size) => texts(3 * size).map((text) => database.query(text)),
  'properties with an event after each': (size) =>
    repeat(size / 10, (job, n) => {
      job.setProperty(`row ${n}`, 'x'.repeat(8000));
      client.trackEvent({ name: 'row' });
    }),
  'properties in a large scope': (size) =>
    withScope(Object.fromEntries(Array.from({ length: size }, (_, n) => [`key ${n}`, n])), () =>
      repeat(size, (job, n) => job.setProperty(`row ${n}`, n)),
    ),
  measurements: (size) => repeat(size, (job, n) => job.setMeasurement(`row ${n}`, n)),
};

/** The megabytes that stay in use after `work`, which runs inside a request that does not end. */
function retainedBy(work) {
  const used = () => {
    // The second collection frees the buffers that the first one found.
    gc();
    gc();
    const { heapUsed, external } = process.memoryUsage();
    return (heapUsed + external) / 2 ** 20;
  };
  // Lets go of what the work before has left waiting.
  void client.flush();
  const before = used();
  const server = require('node:http').createServer(aiHandler(work));
  const req = new (require('node:http').IncomingMessage)(new (require('node:net').Socket)());
  server.emit('request', req, new (require('node:http').ServerResponse)(req));
  // V8 keeps the subject of the latest match.
  /a/.test('a');
  return used() - before;
}

const large = (n, size) => Buffer.alloc(size, `row ${n} `).toString();
const growth = {};
for (const [name, work] of Object.entries(WORKLOADS)) {
  work(100);
  const [small, big] = [1000, 10_000].map((size) => measure(() => work(size)));
  growth[name] = { blocks: big.blocks / small.blocks, bytes: big.bytes / small.bytes };
}
client.update({
  sampling: { percent: 0, keepSlowerThanMs: false, kinds: { exception: 0, event: 0 } },
});
const retained = {
  'cut texts': retainedBy(() => {
    for (let n = 0; n < 20; n++)
      client.trackEvent({ name: 'a', properties: { body: large(n, 5e6) } });
  }),
  'cut errors': retainedBy(() => {
    for (let n = 0; n < 20; n++) client.trackException({ exception: new Error(large(n, 5e6)) });
  }),
  'held items': retainedBy(() => {
    for (let job = 0; job < 10; job++) {
      client.startOperation({ name: 'job', parent: {} });
      for (let n = 0; n < 500; n++) client.trackTrace({ message: large(n, 30_000) });
    }
  }),
};
console.log(JSON.stringify({ growth, retained }));
process.exit();
