import { expect, test } from 'vitest';
import { Schedule } from './schedule.ts';

test('pings each 5 s, and each minute once pings have failed for a minute', () => {
  const schedule = new Schedule(0);
  schedule.failed(59_000);
  expect(schedule).toMatchObject({ next: 'ping', intervalMs: 5000 });
  schedule.failed(60_000);
  expect(schedule).toMatchObject({ next: 'ping', intervalMs: 60_000 });
  schedule.succeeded(120_000, false);
  expect(schedule).toMatchObject({ next: 'ping', intervalMs: 5000 });
});

test('posts each second, and pings a minute after posts have failed for 20 s', () => {
  const schedule = new Schedule(0);
  schedule.succeeded(5000, true, 9000);
  schedule.failed(24_000);
  expect(schedule).toMatchObject({ next: 'post', intervalMs: 1000 });
  schedule.failed(25_000);
  expect(schedule).toMatchObject({ next: 'ping', intervalMs: 60_000 });
});

test.each([
  [9000, 9000],
  [1, 250],
  [Infinity, 300_000],
  [-1, 5000],
  [Number.NaN, 5000],
])('a hint of %d ms gives pings each %d ms from then on', (hintMs, intervalMs) => {
  const schedule = new Schedule(0);
  schedule.succeeded(0, false, hintMs);
  schedule.succeeded(1, false);
  expect(schedule.intervalMs).toBe(intervalMs);
});
