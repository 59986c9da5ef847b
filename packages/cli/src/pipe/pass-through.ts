import { constants } from 'node:os';
import { printError } from '../print.ts';

/** A signal reaches the whole shell pipeline, so wait for the upstream program's shutdown logs. */
const GRACE_MS = 5000;

/**
 * Copies stdin to stdout, no faster than stdout takes it, and shows each chunk to `observe`.
 * Resolves with an exit code once the input has ended or nobody reads the output any more.
 */
export function passThrough(observe: (chunk: Buffer) => void): Promise<number> {
  const { stdin, stdout } = process;
  return new Promise((resolve) => {
    let grace: NodeJS.Timeout | undefined;
    const finish = (code: number): void => {
      clearTimeout(grace);
      process.off('SIGINT', onSignal).off('SIGTERM', onSignal);
      stdin.destroy();
      resolve(code);
    };
    const onSignal = (signal: 'SIGINT' | 'SIGTERM'): void => {
      const code = 128 + constants.signals[signal];
      if (grace || stdin.isTTY) finish(code);
      else grace = setTimeout(finish, GRACE_MS, code);
    };
    const onError = (error: NodeJS.ErrnoException): void => {
      // EPIPE means that a reader such as `head` has finished. Closing stdin tells the upstream
      // program.
      if (error.code !== 'EPIPE') printError(error.message);
      finish(error.code === 'EPIPE' ? 0 : 1);
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
    stdout.on('error', onError);
    stdin.pipe(stdout);
    stdin
      .on('data', observe)
      .on('error', onError)
      .on('end', () => finish(0));
  });
}
