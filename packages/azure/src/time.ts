import { fragment, type LineWriter, QUOTE } from './line-writer.ts';

const TICKS_PER_MS = 10_000;
const TICKS_PER_SECOND = 1000 * TICKS_PER_MS;
/** The service takes durations of under 1,000 days. */
const MAX_DURATION_MS = 1000 * 86_400_000 - 1;
const UNDER_A_SECOND = fragment(',"duration":"00:00:00.');

let cachedSecond = Number.NaN;
let cachedStart = fragment('');

/**
 * Closes `tags` and writes `time`, without its final `Z"`. `toISOString()` is slow, so its result
 * is cached for each second.
 */
export function writeTime(writer: LineWriter, epochMs: number): void {
  const second = Math.floor(epochMs / 1000);
  if (second !== cachedSecond) {
    cachedStart = fragment(`},"time":"${new Date(second * 1000).toISOString().slice(0, -4)}`);
    cachedSecond = second;
  }
  writer.raw(cachedStart);
  writer.digits(epochMs - second * 1000, 3);
}

function formatSeconds(seconds: number): string {
  const days = Math.floor(seconds / 86_400);
  const clock = [Math.floor(seconds / 3600) % 24, Math.floor(seconds / 60) % 60, seconds % 60];
  const padded = clock.map((part) => String(part).padStart(2, '0'));
  return `${days > 0 ? `${days}.` : ''}${padded.join(':')}`;
}

/** Writes the `duration` member, as `[d.]hh:mm:ss.fffffff`. */
export function writeDuration(writer: LineWriter, ms: number): void {
  const ticks = Math.round(Math.min(Math.max(ms || 0, 0), MAX_DURATION_MS) * TICKS_PER_MS);
  const seconds = Math.floor(ticks / TICKS_PER_SECOND);
  if (seconds === 0) writer.raw(UNDER_A_SECOND);
  else writer.json(`,"duration":"${formatSeconds(seconds)}.`);
  writer.digits(ticks - seconds * TICKS_PER_SECOND, 7);
  writer.byte(QUOTE);
}
