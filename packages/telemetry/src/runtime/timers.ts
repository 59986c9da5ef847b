// Users' tests replace the timer functions with fakes. On a fake clock, our repeating timers would
// make runAll() endless, and a flush would never reach its deadline. So we keep the real ones.
import { setInterval, setTimeout } from 'node:timers';
import { runUntracked } from './untracked.ts';

/** Stop it with `close()`. It keeps the process alive only after `ref()`. */
export type Timer = NodeJS.Timeout;

type TimeoutClass = new (
  callback: () => void,
  delayMs: number,
  args: undefined,
  repeats: boolean,
  isRefed: boolean,
) => Timer;

/** Copied now, because fake timers also replace the exports of `node:timers`. */
const atLoad = { setInterval, setTimeout };
let timeoutClass: TimeoutClass | undefined;

/** Finds Node.js's real `Timeout` class through a socket's idle timer, which is never faked. */
function findTimeoutClass(): TimeoutClass | undefined {
  const socket = new (process.getBuiltinModule('node:net').Socket)().setTimeout(1);
  const key = Object.getOwnPropertySymbols(socket).find((key) => key.description === 'timeout');
  const found = key && Reflect.get(socket, key)?.constructor;
  socket.destroy();
  return found;
}

function start(callback: () => void, delayMs: number, repeats: boolean): Timer {
  const schedule = repeats ? atLoad.setInterval : atLoad.setTimeout;
  const wasFakeAtLoad = 'clock' in schedule || !schedule.name.startsWith('set');
  if (wasFakeAtLoad) timeoutClass ??= findTimeoutClass();
  return runUntracked(() =>
    timeoutClass
      ? new timeoutClass(callback, delayMs, undefined, repeats, false).refresh()
      : schedule(callback, delayMs).unref(),
  );
}

/** Runs `callback` once, outside any operation. */
export function startTimer(callback: () => void, delayMs: number): Timer {
  return start(callback, delayMs, false);
}

/** Runs `callback` repeatedly, outside any operation. */
export function startInterval(callback: () => void, intervalMs: number): Timer {
  return start(callback, intervalMs, true);
}
