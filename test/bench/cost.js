// CPU per request. All servers stay up and get short bursts in turn, so that a noisy moment hits
// them alike; the figure is the median of the differences within each round.
import { median, megabytes, printTable, quantile } from './report.js';
import { startSubject } from './subject.js';

const BURST = { plain: 4000, fetch: 2000 };
const WARM_UP_ROUNDS = 10;
const PEERS = {
  'reqsight-azure': ['applicationinsights', 'otel-azure'],
  'reqsight-otlp': ['otel-otlp'],
};

/** Each of `variants` is the settings of one subject. Gives their figures in the same order. */
async function measure(sink, variants, rounds) {
  const subjects = [];
  for (const variant of variants) subjects.push(await startSubject(sink, variant));
  const results = subjects.map(() => ({ micros: [], p99: [], rss: 0, cpuMicros: 0 }));
  const count = BURST[variants[0].scenario ?? 'plain'];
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
      Object.assign(result, { cpuMicros, rss: Math.max(result.rss, rss) });
    }
  }
  await Promise.all(subjects.map((subject) => subject.stop()));
  return results;
}

const added = (result, bare) =>
  median(result.micros.map((micros, round) => micros - bare.micros[round]));

export async function cost({ sink, runtime, frameworks, scenarios, trackers, rounds }) {
  const columns = [];
  for (const scenario of scenarios) {
    for (const framework of frameworks) {
      const variants = trackers.map((tracker) => ({ ...runtime, framework, scenario, tracker }));
      const results = await measure(sink, variants, rounds);
      const title = scenario === 'fetch' ? `${framework} + fetch` : framework;
      columns.push({
        title,
        ...Object.fromEntries(trackers.map((name, at) => [name, results[at]])),
      });
    }
  }
  const header = ['', ...columns.map(({ title }) => title)];
  const rows = (ofBare, ofOthers) =>
    trackers.map((name) => [
      name,
      ...columns.map((column) => (name === 'bare' ? ofBare : ofOthers)(column[name], column.bare)),
    ]);
  const shares = Object.entries(PEERS)
    .filter(([name, peers]) => [name, ...peers].every((tracker) => trackers.includes(tracker)))
    .map(([name, peers]) => [
      `${name} ÷ cheapest peer`,
      ...columns.map((column) => {
        const [own, ...others] = [name, ...peers].map((tracker) =>
          added(column[tracker], column.bare),
        );
        return (own / Math.min(...others)).toFixed(2);
      }),
    ]);
  // Both get their bursts in the same rounds, so their difference is less noisy than two figures.
  const watching = columns[0]['reqsight-live'] &&
    columns[0]['reqsight-azure'] && [
      'reqsight-live − reqsight-azure',
      ...columns.map((column) =>
        added(column['reqsight-live'], column['reqsight-azure']).toFixed(1),
      ),
    ];
  const cpu = rows(
    ({ micros }) => median(micros).toFixed(1),
    (result, bare) => `+${added(result, bare).toFixed(1)}`,
  );
  const p99 = (result) => median(result.p99).toFixed(1);
  const memory = rows(
    ({ rss }) => megabytes(rss),
    ({ rss }, bare) => `+${megabytes(rss - bare.rss)}`.replace('+-', '-'),
  );
  printTable(`CPU per request in µs, ${runtime.title}`, header, [
    ...cpu,
    ...shares,
    ...(watching ? [watching] : []),
  ]);
  printTable(`p99 latency in ms, ${runtime.title}`, header, rows(p99, p99));
  printTable(`Peak resident memory in MB, ${runtime.title}`, header, memory);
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
