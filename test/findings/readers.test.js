import { expect, test } from 'vitest';
import { startCollector } from '../support/collector.js';
import { hasServer } from '../support/requirements.js';
import { startViewer } from '../viewer/support.js';
import { placeOf, startApp } from './app.js';

const hasPostgres = await hasServer('PostgreSQL', 'findings from a service');
const TERMINAL = { REQSIGHT_STDOUT_FORMAT: 'pretty', COLUMNS: '120', NO_COLOR: '1' };
const QUIET = ['/fixed', '/paging', '/retries', '/polling'];
/** The other kinds depend on the machine's speed. */
const CERTAIN = /N\+1|Duplicate call|Unfinished call/;
const PLANTED = [
  ['/loop', 'N+1', 'call'],
  ['/twice', 'Duplicate call', 'call'],
  ['/unfinished', 'Unfinished call', 'unfinished'],
  ['/manual', 'N+1', 'manual'],
  ['/queries', 'N+1', 'queryEach'],
  ['/failure', 'N+1', 'queryEach'],
];
const PATHS = PLANTED.map(([path]) => path);
const EXPECTED = PLANTED.map(([path, title, mark]) => `${path}: ${title} at ${placeOf(mark)}`);

test.runIf(hasPostgres)('the terminal names each fault and its line of TypeScript', async () => {
  const app = await startApp(TERMINAL);
  await app.visit(...PATHS, '/blocked', ...QUIET);
  const { stdout, stderr } = await app.stop();
  expect(stderr).toBe('');
  const found = stdout
    .split(/^(?= ?\d{3} )/m)
    .flatMap((block) =>
      [...block.matchAll(/[▲!] (.+?) {2}[^▲!]*? at (\S+)/g)]
        .filter(([, title]) => CERTAIN.test(title))
        .map(([, title, place]) => `${/GET (\S+)/.exec(block)[1]}: ${title} at ${place}`),
    );
  expect(found).toEqual(EXPECTED);
  expect(stdout).toMatch(/No call explains [\d.]+ m?s, and the event loop was blocked for/);
});

test.runIf(hasPostgres)('the viewer lists the same faults and lines', async () => {
  const viewer = await startViewer();
  const app = await startApp({ APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString });
  await app.visit(...PATHS, ...QUIET);
  await app.stop();
  const { routes } = await viewer.api('findings');
  const found = routes.flatMap(({ name, findings }) =>
    findings
      .filter(({ title }) => CERTAIN.test(title))
      .map(({ title, site }) => {
        const place = `${site.fileName.replace(/.*\/app\//, '')}:${site.line}`;
        return `${name.replace('GET ', '')}: ${title} at ${place}`;
      }),
  );
  expect(found.sort()).toEqual(EXPECTED.toSorted());
});

async function sentTo(env, use) {
  const collector = await startCollector();
  const app = await startApp({
    APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString,
    ...env,
  });
  await use(app);
  expect(await app.stop()).toMatchObject({ stderr: '' });
  return collector;
}

test.runIf(hasPostgres)('ten requests on a pool of one each report their own N+1', async () => {
  const collector = await sentTo({ REQSIGHT_FINDINGS: 'true' }, async (app) => {
    const paths = Array.from({ length: 10 }, (_, index) => (index % 2 ? '/fixed' : '/queries'));
    await Promise.all(paths.map((path) => app.visit(path)));
    // The process is stopped in the middle of this request.
    app.visit('/hang').catch(() => {});
    await app.child.waitForLine('hanging');
  });
  const requestsTo = (path) => collector.requests().filter(({ url }) => url.endsWith(path));
  const withNPlusOne = {
    properties: {
      findings: expect.stringContaining('n-plus-one'),
      'findings.n-plus-one.shape': 'SELECT id FROM generate_series(?) AS id WHERE id = ?',
    },
    measurements: { 'findings.n-plus-one.ms': expect.any(Number) },
  };
  expect(requestsTo('/queries')).toMatchObject(Array(5).fill(withNPlusOne));
  expect(requestsTo('/fixed')).toHaveLength(5);
  expect(JSON.stringify(requestsTo('/fixed'))).not.toMatch(/n-plus-one|duplicate/);
  expect(collector.dependencies()).toHaveLength(5 * 6 + 5 + 6);
  expect(JSON.stringify(collector.items)).not.toMatch(/evidence|app\.ts/);
});

test('without the option, a back end gets no findings and no evidence', async () => {
  const collector = await sentTo({}, (app) => app.visit('/loop'));
  expect(collector.dependencies()).toHaveLength(6);
  expect(JSON.stringify(collector.items)).not.toMatch(/findings|evidence/);
});
