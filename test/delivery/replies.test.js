import { describe, expect, test } from 'vitest';
import { startTracking } from '../support/tracking.js';
import {
  accepting,
  answering,
  expectBalanced,
  hanging,
  inTurn,
  names,
  numbered,
  perItem,
  RECOVERY,
  resetting,
  spoolFiles,
  track,
} from './support.js';

const ALL_SENT = { sent: 3, spooled: 0, dropped: 0, waiting: 0 };
const endless = ({ res }) => {
  const write = () => res.write('x'.repeat(65_536), (error) => error || write());
  write(res.writeHead(503));
};

describe.each(['memory', 'spool', 'write-first'])('in %s mode', (mode) => {
  const start = (respond, delivery) =>
    startTracking({ delivery: { mode, retryDelayMs: 2, ...delivery } }, { respond });

  test.each([
    ...[401, 403, 408, 429, 439, 500, 502, 503, 504].map((status) => [status, answering(status)]),
    ['a reset', resetting],
    ['silence', hanging],
    ['an HTML error', answering(502, {}, '<html>Bad gateway</html>')],
    ["a portal's page", answering(200, {}, '<!doctype html>Sign in')],
    ['an endless reply', endless],
    ['a 206 with no detail', answering(206)],
  ])('sends again after %s', async (cause, respond) => {
    const delivery = cause === 'silence' ? { sendTimeoutMs: 500 } : {};
    const { client, collector, warnings } = await start(inTurn(respond, respond), delivery);
    track(client, ['a', 'b', 'c']);
    expect(await client.flush()).toEqual(ALL_SENT);
    expect(names(collector.items)).toEqual(['a', 'b', 'c']);
    expect(expectBalanced(client)).toMatchObject({ accepted: 3, sent: 3, retried: 6 });
    expect(warnings).toEqual([expect.stringContaining('is failing'), RECOVERY]);
    expect(spoolFiles()).toEqual([]);
  });

  test.each([400, 402, 404])('takes %d as final', async (status) => {
    const { client, collector, warnings } = await start(answering(status));
    track(client, ['a', 'b']);
    expect(await client.flush()).toEqual({ sent: 0, spooled: 0, dropped: 2, waiting: 0 });
    expect(collector.posts).toHaveLength(1);
    expect(expectBalanced(client).dropped).toEqual({ rejected: 2 });
    expect(warnings).toEqual([expect.stringContaining(`answered ${status}`)]);
  });

  test('waits out Retry-After, and after a 206 resends only what can succeed', async () => {
    const verdicts = { bad: [400], later: [500], sampled: [500, 'Telemetry sampled out.'] };
    const times = [];
    const respond = inTurn(
      answering(429, { 'retry-after': '1' }),
      perItem(({ name }) => verdicts[name]),
    );
    const { client, collector } = await start((post) =>
      respond(post, times.push(performance.now())),
    );
    track(client, ['good', 'bad', 'later', 'sampled']);
    expect(await client.flush()).toEqual({ sent: 3, spooled: 0, dropped: 1, waiting: 0 });
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);
    expect(collector.posts.map(({ items }) => items.length)).toEqual([4, 4, 1]);
    expect(names(collector.items)).toEqual(['good', 'later']);
  });

  test("judges each item when the status is only the first one's", async () => {
    const { client, collector } = await start(inTurn(perItem(({ name }) => [Number(name)])));
    track(client, ['400', '503']);
    await client.flush();
    expect(names(collector.items)).toEqual(['503']);
  });

  test('splits on 413 until only the item that is too large is lost', async () => {
    const respond = (post) =>
      (post.items.length > 4 || names(post.items).includes('7') ? answering(413) : accepting)(post);
    const { client, collector } = await start(respond);
    track(client, numbered(20));
    expect(await client.flush()).toMatchObject({ sent: 19, dropped: 1 });
    expect(names(collector.items).sort()).toEqual(numbered(20).toSpliced(7, 1).sort());
    expect(expectBalanced(client).dropped).toEqual({ 'too-large': 1 });
  });
});

test("reads a Retry-After date against the server's own clock", async () => {
  const headers = {
    date: 'Sat, 01 Jan 2000 00:00:00 GMT',
    'retry-after': 'Sat, 01 Jan 2000 01:00:00 GMT',
  };
  const { client, collector } = await startTracking(
    {},
    { respond: inTurn(answering(503, headers)) },
  );
  track(client, ['a']);
  expect(await client.flush({ timeoutMs: 1000 })).toMatchObject({ sent: 0, spooled: 1 });
  expect(collector.posts).toHaveLength(1);
});

test('backs off ever longer without a flush', async () => {
  const times = [];
  const respond = (post) => (times.push(performance.now()) < 6 ? answering(503) : accepting)(post);
  const delivery = { intervalMs: 0, retryDelayMs: 20 };
  const { client, collector } = await startTracking({ delivery }, { respond });
  track(client, ['a']);
  await collector.until(() => collector.items.length === 1);
  for (const [index, time] of times.slice(1).entries()) {
    expect(time - times[index]).toBeGreaterThanOrEqual(10 * 2 ** index);
  }
});
