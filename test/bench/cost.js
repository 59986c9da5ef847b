// CPU per request. All servers stay up and get short bursts in turn, so that a noisy moment hits
// them alike; the figure is the median of the differences within each round.
import { median, megabytes, printTable, quantile } from './report.js';
import { SCENARIOS } from './scenarios.js';
import { startSubject } from './subject.js';

const WARM_UP_ROUNDS = 20;
const LEADS = [
  ['otel-azure', 'reqsight-azure'],
  ['otel-azure', 'reqsight-register'],
  ['otel-otlp', 'reqsight-otlp'],
  ['otel-azure', 'floor'],
];

/** Each of `variants` is the settings of one subject. Gives their figures in the same order. */
async function measure(sink, variants, rounds) {
  const subjects = [];
  for (const variant of variants) subjects.push(await startSubject(sink, variant));
  const results = subjects.map(() => ({ micros: [], p99: [], rss: 0, cpuMicros: 0 }));
  const count = SCENARIOS[variants[0].scenario ?? 'plain'].burst;
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (let turn = 0; turn < subjects.length; turn++) {
      const index = (turn + round + WARM_UP_ROUNDS) % subjects.length;
      const result = results[index];
      const latencies = await subjects[index].burst(count);
      const { cpuMicros, rss } = await subjects[index].settle();
      if (round >= 0) {
        // From the end of the last burst, so work that spills over between bursts counts too.
        result.micros.push((cpuMicros - result.cpuMicros) / count);
        result.p99.push(quantile(latencies, 0.99));
      }
      const items = subjects[index].itemsPerRequest();
      Object.assign(result, { cpuMicros, items, rss: Math.max(result.rss, rss) });
    }
  }
  await Promise.all(subjects.map((subject) => subject.stop()));
  return results;
}

const added = (result, bare) =>
  median(result.micros.map((micros, round) => micros - bare.micros[round]));

/** The columns of the tables. Only the empty route is run on each framework. */
function* columnsOf(scenarios, frameworks) {
  for (const scenario of scenarios) {
    const usual = SCENARIOS[scenario].framework;
    for (const framework of frameworks.includes(usual) ? [usual] : frameworks)
      yield { scenario, framework };
  }
}

export async function cost({ sink, runtime, frameworks, scenarios, trackers, rounds }) {
  const columns = [];
  for (const { scenario, framework } of columnsOf(scenarios, frameworks)) {
    // applicationinsights 2.x sees neither fetch, ioredis nor pino.
    const names = trackers.filter(
      (name) => !SCENARIOS[scenario].hasStack || name !== 'applicationinsights',
    );
    const variants = names.map((tracker) => ({ ...runtime, framework, scenario, tracker }));
    const results = await measure(sink, variants, rounds);
    columns.push({
      title: scenario === 'plain' ? framework : `${framework} + ${scenario}`,
      ...Object.fromEntries(names.map((name, at) => [name, results[at]])),
    });
  }
  const header = ['', ...columns.map(({ title }) => title)];
  const row = (title, names, cell) => [
    title,
    ...columns.map((column) =>
      names.every((name) => name in column)
        ? cell(...names.map((name) => column[name]), column.bare)
        : '',
    ),
  ];
  const rows = (ofBare, ofOthers = ofBare) =>
    trackers.map((name) => row(name, [name], name === 'bare' ? ofBare : ofOthers));
  const pairs = (list) => list.filter((names) => names.every((name) => trackers.includes(name)));
  const lead = (peer, own, bare) => (added(peer, bare) / added(own, bare)).toFixed(1);
  const cpu = [
    ...rows(
      ({ micros }) => median(micros).toFixed(1),
      (result, bare) => `+${added(result, bare).toFixed(1)}`.replace('+-', '-'),
    ),
    ...pairs(LEADS).map((names) => row(names.join(' ÷ '), names, lead)),
    // Both get their bursts in the same rounds, so their difference is less noisy than two figures.
    ...pairs([['reqsight-live', 'reqsight-azure']]).map((names) =>
      row(names.join(' − '), names, (live, plain) => added(live, plain).toFixed(1)),
    ),
  ];
  const memory = rows(
    ({ rss }) => megabytes(rss),
    ({ rss }, bare) => `+${megabytes(rss - bare.rss)}`.replace('+-', '-'),
  );
  const print = (title, table) => printTable(`${title}, ${runtime.title}`, header, table);
  print('CPU per request in µs', cpu);
  print(
    'Items delivered per request',
    rows(({ items }) => items.toFixed(1)),
  );
  print(
    'p99 latency in ms',
    rows(({ p99 }) => median(p99).toFixed(1)),
  );
  print('Peak resident memory in MB', memory);
}

export async function scale({ sink, runtime, rounds }) {
  const base = { routes: 10, connections: 16, properties: 2 };
  const cases = [{}, { routes: 100 }, { connections: 160 }, { properties: 20 }].map((change) => ({
    ...base,
    ...change,
  }));
  const variants = cases.flatMap((settings) =>
    ['bare', 'reqsight-azure'].map((tracker) => ({
      ...runtime,
      framework: 'fastify',
      tracker,
      ...settings,
    })),
  );
  const results = await measure(sink, variants, rounds);
  printTable(
    `Added CPU per request on Fastify, ${runtime.title}`,
    [...Object.keys(base), 'µs'],
    cases.map((settings, at) => [
      ...Object.values(settings),
      added(results[2 * at + 1], results[2 * at]).toFixed(1),
    ]),
  );
}
