// The CPU time of a full viewer's answers, and its memory. Fails past 200 ms for a search, or 300 MB.
// It needs Linux and `npm run build`. Pass the `dist/cli/bin.js` of another build to compare the two.
import { spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { asLines, dependency, exception, log, request, traceIdOf } from '../viewer/envelopes.js';
import { median, megabytes, printTable } from './report.js';

const TRACES = 40_000;
const ITEMS = 200_000;
const BATCH_TRACES = 1000;
const RUNS = 15;
const BUDGET_MS = 200;
const BUDGET_BYTES = 300e6;
const BIN = fileURLToPath(new URL('../../dist/cli/bin.js', import.meta.url));
const BUILDS = [{ name: 'This build', bin: BIN }];
if (process.argv[2]) BUILDS.push({ name: 'Other build', bin: process.argv[2] });
const START = Date.now() - 3_000_000;

const SEARCHES = [
  'operations',
  'operations?q=tenant=tenant-7',
  'operations?q=matches+nothing',
  `operations?q=${traceIdOf(12_345)}`,
  'operations?role=orders&status=5xx&minDuration=100ms&last=1h',
  'operations?sort=slowest',
  'items',
  'items?q=order+was+placed',
  'items?kind=dependency&q=select&sort=slowest&offset=20000',
];
const VIEWS = ['overview', 'map', 'failures', 'findings'];

/** Five items across two services. One trace in 20 fails. */
function traceItems(n) {
  const ms = 5 + ((n * 7919) % 400_000) / 1000;
  const code = n % 20 === 0 ? 500 : 200;
  const url = `http://orders.internal/area-${n % 30}/orders/${n}`;
  const name = `GET /area-${n % 30}/orders/:id`;
  const span = (index) => traceIdOf(n * 4 + index).slice(16);
  const common = {
    trace: traceIdOf(n),
    time: START + n * 70,
    tags: { 'ai.cloud.roleInstance': 'web-1', 'ai.operation.name': name, 'ai.user.id': `u${n}` },
    properties: { tenant: `tenant-${n % 50}`, region: 'westeurope', release: '2.14.1' },
  };
  const inner = { ...common, role: 'orders', parent: span(2) };
  const call = { type: 'Http', target: 'orders.internal', name, data: url };
  const query = { type: 'postgresql', target: 'db', data: 'SELECT * FROM orders WHERE id = $1' };
  return [
    request({ ...common, id: span(0), name, url, ms: ms + 2, code }),
    dependency({ ...common, ...call, id: span(1), parent: span(0), ms: ms + 1 }),
    request({ ...inner, id: span(2), parent: span(1), name, url, ms, code }),
    dependency({ ...inner, ...query, id: span(3), name: 'SELECT orders', ms: ms / 2 }),
    code === 200
      ? log(`Order ${n} was placed`, inner)
      : exception([{ typeName: 'Error', message: `Order ${n} is locked` }], inner),
  ];
}

async function addressOf(viewer) {
  for await (const line of createInterface(viewer.stdout)) {
    if (line.includes('http://')) return /http:\S+/.exec(line)[0];
  }
  throw new Error('The viewer did not start. Run `npm run build` first.');
}

async function fill(url) {
  for (let first = 0; first < TRACES; first += BATCH_TRACES) {
    const items = Array.from({ length: BATCH_TRACES }, (_, n) => traceItems(first + n)).flat();
    await (await fetch(`${url}/v2.1/track`, { method: 'POST', body: asLines(items) })).text();
  }
}

/** The time that the main thread has run for. Unlike the clock, it stops while others run. */
const cpuMs = (pid) => Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e6;

/** The viewer works out findings in the background, which counts as part of filling it. */
async function waitUntilIdle(pid) {
  for (let before = Number.NEGATIVE_INFINITY; cpuMs(pid) - before > 5; await setTimeout(500)) {
    before = cpuMs(pid);
  }
}

function memoryOf(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const bytesOf = (name) => new RegExp(`${name}:\\s*(\\d+)`).exec(status)[1] * 1024;
  return { resident: bytesOf('VmRSS'), peak: bytesOf('VmHWM') };
}

/** The builds take turns. No run is left out as a warm-up: a user's first search counts too. */
async function measure(viewers, path) {
  const times = viewers.map(() => []);
  for (let run = 0; run < RUNS; run++) {
    for (const [index, { url, pid }] of viewers.entries()) {
      const start = cpuMs(pid);
      const response = await fetch(`${url}/api/${path}`);
      const { error } = await response.json();
      // An earlier build may lack the route.
      if (response.status === 404 && index > 0) continue;
      if (error) throw new Error(error);
      times[index].push(cpuMs(pid) - start);
    }
  }
  return { path, times };
}

async function fillAndCheck(child, prepare) {
  const { pid } = child;
  const url = await addressOf(child);
  await prepare?.(url);
  await waitUntilIdle(pid);
  const fillMs = cpuMs(pid);
  const { kept, flagged } = await (await fetch(`${url}/api/status`)).json();
  if (kept !== ITEMS || flagged > 0) throw new Error(`${kept} items kept, ${flagged} flagged.`);
  return { url, pid, fillMs };
}

function report(title, viewers, results) {
  const cell = (times) =>
    times.length > 0 ? `${median(times).toFixed(0)} (${Math.max(...times).toFixed(0)})` : '';
  const memories = viewers.map(({ pid }) => memoryOf(pid));
  printTable(
    `200,000 items ${title}, Node.js ${process.version}. Median (slowest) of ${RUNS}, ms of CPU`,
    ['`GET /api/`', ...BUILDS.map(({ name }) => name)],
    [
      ...results.map(({ path, times }) => [`\`${path}\``, ...times.map(cell)]),
      ['Filling it, s of CPU', ...viewers.map(({ fillMs }) => (fillMs / 1000).toFixed(1))],
      ['Resident at the end, MB', ...memories.map(({ resident }) => megabytes(resident))],
      ['Resident at most, MB', ...memories.map(({ peak }) => megabytes(peak))],
    ],
  );
  const slowest = Math.max(...results.slice(0, SEARCHES.length).flatMap(({ times }) => times[0]));
  if (slowest > BUDGET_MS || memories[0].peak > BUDGET_BYTES) {
    console.log(`That is over the budget of ${BUDGET_MS} ms and ${megabytes(BUDGET_BYTES)} MB.`);
    process.exitCode = 1;
  }
}

async function run(title, argsOf, prepare) {
  const children = BUILDS.map(({ name, bin }) =>
    spawn(process.execPath, [bin, 'view', '--port', '0', ...argsOf(name)], {
      stdio: ['ignore', 'pipe', 'inherit'],
    }),
  );
  try {
    const viewers = await Promise.all(children.map((child) => fillAndCheck(child, prepare)));
    const results = [];
    for (const path of [...SEARCHES, ...VIEWS]) results.push(await measure(viewers, path));
    report(title, viewers, results);
  } finally {
    for (const child of children) child.kill();
  }
}

const folder = mkdtempSync(join(tmpdir(), 'reqsight-bench-'));
try {
  await run('sent to the viewer', (name) => ['--save', join(folder, name)], fill);
  // Both load what the other build saved.
  await run('loaded from a saved file', () => [join(folder, BUILDS.at(-1).name)]);
} finally {
  rmSync(folder, { recursive: true });
}
