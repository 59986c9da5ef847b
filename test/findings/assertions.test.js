import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { hasServer } from '../support/requirements.js';

const hasPostgres = await hasServer('PostgreSQL', 'assertions on queries');

// `check` prints the message of a failed assertion, without what differs between runs.
const PRELUDE = `import pg from 'pg';
  const one = async (id) => await pool.query('SELECT * FROM generate_series(1, 9) n WHERE n = $1', [id]);
  const all = async () => await pool.query('SELECT * FROM generate_series(1, 9)');
  import express from 'express';
  import { once } from 'node:events';
  import { getClient } from 'reqsight';
  import { aiMiddleware } from 'reqsight/express';
  import { instrument } from 'reqsight/pg';
  import { captureTelemetry } from 'reqsight/testing';
  const pool = new pg.Pool({ connectionString: 'postgres://root@127.0.0.1/test', max: 1 });
  instrument(pool);
  const each = async () => { await all(); for (let id = 1; id <= 6; id++) await one(id); };
  const app = express().use(aiMiddleware());
  app.get('/posts/:user', async (req, res) => res.end(await each()));
  app.get('/stream', async (req, res) => { await each(); res.write('x'); });
  app.get('/fixed', async (req, res) => { await pool.query('BEGIN'); await all(); await pool.query('COMMIT'); res.end(); });
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const visit = (path) => fetch('http://127.0.0.1:' + server.address().port + path);
  const telemetry = captureTelemetry();
  function check(assertion) {
    try {
      assertion();
      console.log('passed');
    } catch (error) {
      console.log(error.message.replace(/from .*\\//g, 'from ').replace(/, [\\d.]+ m?s:/, ', 1 ms:'));
    }
  }
`;

async function run(source) {
  const { stdout, stderr } = await runScript(`${PRELUDE}${source}; process.exit();`);
  expect(stderr).toBe('');
  return stdout.trimEnd().split('\n');
}

test.runIf(hasPostgres)('a failed assertion shows the queries and their lines', async () => {
  const lines = await run(`
    await visit('/posts/7');
    check(() => telemetry.assertNoNPlusOne());
    check(() => telemetry.assertMaxQueries(6));
    check(() => telemetry.assertMaxQueries(7));
    check(() => telemetry.assertMaxQueries('2'))`);
  expect(lines).toEqual([
    'reqsight: GET /posts/:user made a call for each item.',
    '  N+1, 1 ms: 6 queries have the same shape. Fetch the rows in one query, with a join or a list of keys.',
    '    SELECT * FROM generate_series(?) n WHERE n = ?',
    '    from main.mjs:2',
    'reqsight: GET /posts/:user made 7 queries, and the limit is 6.',
    '  6 × SELECT * FROM generate_series(?) n WHERE n = ?',
    '    from main.mjs:2',
    '  1 × SELECT * FROM generate_series(?)',
    '    from main.mjs:3',
    'passed',
    'reqsight: assertMaxQueries() takes a whole number, 0 or more.',
  ]);
});

test.runIf(hasPostgres)("ten requests have a limit each, and the test's calls none", async () => {
  const lines = await run(`
    await each();
    await Promise.all(Array.from({ length: 10 }, () => visit('/fixed')));
    check(() => telemetry.assertNoNPlusOne());
    check(() => telemetry.assertMaxQueries(1));
    check(() => telemetry.assertMaxQueries(0))`);
  expect(lines.slice(0, 3)).toEqual([
    'passed',
    'passed',
    'reqsight: GET /fixed made 1 query, and the limit is 0.',
  ]);
  expect(lines.at(-1)).toBe('So did 5 more.');
});

test.runIf(hasPostgres)('open requests, jobs and plain functions are checked too', async () => {
  const lines = await run(`
    for (const work of [() => visit('/stream'), () => getClient().operation({ name: 'import' }, each), each]) {
      telemetry.clear();
      await work();
      check(() => telemetry.assertNoNPlusOne());
    }
    telemetry.clear();
    check(() => telemetry.assertNoNPlusOne())`);
  expect(lines.filter((line) => !line.startsWith(' '))).toEqual([
    'reqsight: GET /stream made a call for each item.',
    'reqsight: import made a call for each item.',
    'reqsight: Code outside any operation made a call for each item.',
    'passed',
  ]);
});
