import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { analyze, readCallEvidence, readOperationEvidence, shapeOf } from './index.ts';

const sql = (data, more) => ({ name: 'SQL', type: 'postgresql', target: 'db', data, ...more });
const redis = (data, more) => ({
  name: data.split(' ')[0],
  type: 'redis',
  target: 'cache',
  data,
  ...more,
});
const mongo = (name, command) => ({ name, type: 'mongodb', data: JSON.stringify(command) });
const http = (line, more) => ({
  name: line.split('?')[0],
  type: 'Http',
  target: 'api',
  data: `http://api${line.split(' ')[1]}`,
  ...more,
});
const pause = (duration) => ({ isPause: true, duration });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();
const USER = 'SELECT * FROM users WHERE id = $1';
const lookup = (id, more) => sql(USER, { fingerprint: `user ${id}`, ...more });

/** Analyses steps that follow one another, except those with a `time` of their own. */
function findingsIn(steps, operation) {
  let now = 0;
  const all = steps.map((step, index) => {
    const call = { id: `c${index}`, time: now, duration: 2, success: true, ...step };
    now = Math.max(now, call.time + call.duration);
    return call;
  });
  const calls = all.filter(({ isPause }) => !isPause).reverse();
  return analyze({ time: 0, duration: now, isJob: false, calls, ...operation });
}

const summary = (...given) =>
  findingsIn(...given).map(({ kind, count, costMs }) => `${kind} of ${count}, ${costMs} ms`);

test.for([
  [http('GET /users/42?full=1'), 'GET /users/:id'],
  [
    http('PUT /v2/orders/0b9e4f0e-8a7c-4c1e-9d55-3c1f0e8a7c4c/lines/7'),
    'PUT /v2/orders/:id/lines/:id',
  ],
  [http('GET /oauth2/users/ann@example.com'), 'GET /oauth2/users/:id'],
  [http('GET /s3/65f1a2b3c4d5e6f7a8b9c0d1.png'), 'GET /s3/:id.png'],
  [http('GET /stock/sku-12'), 'GET /stock/:id'],
  [{ name: 'GET', data: 'https://api/users/7' }, 'GET /users/:id'],
  [{ name: 'GET /users/{id}' }, 'GET /users/{id}'],
  [
    sql(`SELECT "a1" FROM t2 /* x */ WHERE b = 'it''s'\n AND c IN ($1, $2) AND d = 1.5::int`),
    'SELECT "a1" FROM t2 WHERE b = ? AND c IN (?) AND d = ?::int',
  ],
  [sql('INSERT INTO t VALUES (1, 2), (3, 4)'), 'INSERT INTO t VALUES (?)'],
  [sql(undefined, { name: 'SELECT users' }), 'SELECT users'],
  [redis('HGET user:42:cart ?'), 'HGET user:?:cart'],
  [
    mongo('find users', { find: 'users', filter: { a1: 7, b: 'x' } }),
    'find users {"filter":{"a1":?,"b":?}}',
  ],
  [{ name: 'publish orders', type: 'Queue Message' }, 'publish orders'],
])('the shape of %j is %s', ([call, shape]) => {
  expect(shapeOf(call)).toBe(shape);
});

describe('findings', () => {
  test('an N+1 has its evidence and its cost', () => {
    const site = { fileName: '/app/posts.js', line: 12 };
    expect(findingsIn(times(5, (id) => lookup(id, { site })))).toEqual([
      {
        kind: 'n-plus-one',
        title: 'N+1',
        message: '5 queries have the same shape.',
        advice: 'Fetch the rows in one query, with a join or a list of keys.',
        costMs: 8,
        shape: 'SELECT * FROM users WHERE id = ?',
        count: 5,
        callIds: ['c0', 'c1', 'c2', 'c3', 'c4'],
        site,
      },
    ]);
  });

  const slow = (duration) => ({ duration });
  test.for([
    ['URLs', times(6, (id) => http(`GET /users/${id}`)), 'n-plus-one of 6, 10 ms'],
    [
      'ids in a query string',
      times(6, (id) => http(`GET /users?id=${id}&per_page=1`)),
      'n-plus-one of 6, 10 ms',
    ],
    [
      "another language's spans",
      times(6, () => sql('SELECT * FROM users WHERE id = %s')),
      'n-plus-one of 6, 10 ms',
    ],
    ['one author of every post', times(6, () => lookup(1)), 'n-plus-one of 6, 10 ms'],
    [
      'lookups that fill a cache',
      times(6, (id) => [redis(`GET u:${id}`), lookup(id), redis(`SET u:${id} ?`)]),
      'n-plus-one of 6, 10 ms',
    ],
    ['Redis in a loop', times(6, (id) => redis(`GET user:${id}`)), 'n-plus-one of 6, 10 ms'],
    [
      'one URL twice',
      [http('GET /me'), http('GET /cart'), http('GET /me')],
      'duplicate-call of 2, 2 ms',
    ],
    [
      'one query from two lines',
      [lookup(1, { site: { line: 1 } }), pause(20), lookup(1, { site: { line: 9 } })],
      'duplicate-call of 2, 2 ms',
    ],
    [
      'three slow reads',
      [http('GET /a', slow(60)), http('GET /b', slow(70)), lookup(1, slow(80))],
      'sequential-calls of 3, 130 ms',
    ],
    ['a slow query', [lookup(1, slow(300)), http('GET /a')], 'dominant-call of 1, 300 ms'],
    [
      'a query that waited',
      [lookup(1, { duration: 300, poolWaitMs: 290 })],
      'pool-wait of 1, 290 ms',
    ],
    ['a gap', [lookup(1), pause(200), http('GET /a')], 'unexplained-time of 1, 200 ms'],
  ])('%s', ([, steps, expected]) => {
    expect(summary(steps)).toEqual([expected]);
  });

  test('a wait in pool.connect() is no unexplained time', () => {
    const poolWaits = [{ time: 0, duration: 200 }];
    expect(summary([pause(200), lookup(1)], { poolWaits })).toEqual(['pool-wait of 1, 200 ms']);
  });

  test.for([
    [undefined, 'No call explains 200 ms after this call.'],
    [[], 'No call explains 200 ms after this call, and the event loop was not blocked.'],
    [
      [{ time: 0, duration: 152 }],
      'No call explains 200 ms after this call, and the event loop was blocked for 150 ms of it.',
    ],
  ])('a gap is set beside the blocks %j', ([loopBlocks, message]) => {
    expect(findingsIn([lookup(1), pause(200)], { loopBlocks })).toMatchObject([{ message }]);
  });

  test('a call that outlasts the response costs its overrun, once that is known', () => {
    const steps = [http('POST /audit', slow(50))];
    const runningCalls = [{ ...steps[0], id: 'c0', time: 0, duration: 10, isRunning: true }];
    const operation = { duration: 10, runningCalls };
    expect(summary([], operation)).toEqual(['unfinished-call of 1, 0 ms']);
    expect(summary(steps, operation)).toEqual(['unfinished-call of 1, 40 ms']);
    expect(summary(steps, { duration: 10 })).toEqual(['unfinished-call of 1, 40 ms']);
  });

  const failed = { success: false };
  const job = { isJob: true };
  test.for([
    ['four lookups', times(4, lookup)],
    ['two queries whose values are unknown', [sql(USER), sql(USER)]],
    [
      'retries with a backoff',
      [...times(5, (n) => [http('GET /a', failed), pause(100 * 3 ** n)]), http('GET /a')],
    ],
    ['polling', times(9, () => [http('GET /jobs/1'), pause(500)])],
    ['polling a row', times(9, () => [lookup(1), pause(10)])],
    ['paging by number', times(9, (n) => http(`GET /users?page=${n}`, slow(60)))],
    ['paging by token', times(9, (n) => http(`GET /users?continuationToken=t${n}`))],
    ['ranges of a file', times(9, () => http('GET /film', { resultCode: '206' }))],
    ['offsets without evidence', times(9, () => sql(`${USER} LIMIT ? OFFSET ?`))],
    ['a cursor', times(9, () => sql('FETCH 100 FROM rows'))],
    ['a long cursor', [lookup(1, { duration: 900, isCursor: true })]],
    ['a scan', times(9, () => redis('SCAN ? ?'))],
    ['a pipeline', times(9, (id) => redis(`GET user:${id}`, { time: id / 100 }))],
    ['inserts', times(9, () => sql('INSERT INTO t VALUES ($1)'))],
    ['GraphQL calls', times(9, () => http('POST /graphql'))],
    ['slow reads at once', [http('GET /a', slow(300)), http('GET /b', { time: 0, duration: 300 })]],
    ['a read and then a write', [lookup(1, slow(80)), http('POST /mail', slow(80))]],
    [
      'reads in a transaction',
      [sql('BEGIN'), lookup(1, slow(80)), sql('SELECT * FROM b', slow(80)), sql('COMMIT')],
    ],
    ['time in a named step', [{ name: 'resize', type: 'InProc', duration: 500 }]],
    ['a streamed response', [lookup(1), pause(5000)], { streamedFrom: 3 }],
    ['a call that the client left', [lookup(1, slow(50))], { duration: 10, resultCode: '499' }],
    ['a job that mails each user', times(9, (id) => [lookup(id), http('POST /mail')]), job],
    [
      'a job with a step for each message',
      times(9, (id) => lookup(id, { parentId: `s${id}` })),
      job,
    ],
    ['a slow job', [lookup(1, { duration: 9000, poolWaitMs: 4000 }), pause(9000)], job],
  ])('nothing is found in %s', ([, steps, operation]) => {
    expect(summary(steps, operation)).toEqual([]);
  });

  test('100,000 calls give few findings, each of bounded size', () => {
    const steps = times(100_000, (id) => sql(`SELECT * FROM t${id % 500} WHERE id = ${id}`));
    const findings = findingsIn(steps);
    expect(findings).toHaveLength(20);
    expect(findings[0]).toMatchObject({ count: 200, callIds: { length: 100 } });
  });

  test("any sender's evidence gives findings with a finite cost", () => {
    const keys =
      'site fingerprint isBatch poolWaitMs loopBlocks poolWaits runningCalls streamedFrom';
    const interval = fc.record({
      time: fc.jsonValue(),
      duration: fc.double(),
      site: fc.jsonValue(),
    });
    const value = fc.oneof(fc.jsonValue(), fc.double(), fc.array(interval));
    const evidence = fc.dictionary(fc.constantFrom(...keys.split(' ')), value).map(JSON.stringify);
    const property = fc.property(fc.oneof(evidence, fc.string()), (json) => {
      const properties = { 'reqsight.evidence': json };
      const steps = times(6, () => sql(USER, { duration: 90, ...readCallEvidence(properties) }));
      const findings = findingsIn(steps, readOperationEvidence(properties));
      return findings.every(({ costMs }) => costMs >= 0 && costMs <= 540);
    });
    fc.assert(property, { seed: 14, numRuns: 200 });
  });
});
