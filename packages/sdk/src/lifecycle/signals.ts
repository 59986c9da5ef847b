import { constants } from 'node:os';
import { startTimer } from '@reqsight/telemetry';
import type { Shutdown } from './shutdown.ts';

/**
 * Starts a last send when a signal arrives, without changing what the signal does. The listener
 * removes itself as it runs, because libraries such as signal-exit act only if their listener is
 * the last one left.
 */
export class SignalListener {
  private isEnding = false;

  constructor(
    private readonly signal: NodeJS.Signals,
    private readonly clients: () => Shutdown[],
  ) {}

  /** Listens if, and only if, some client wants it. */
  update(): void {
    const isListening = process.listenerCount(this.signal, this.listener) > 0;
    if (this.clients().length === 0) process.off(this.signal, this.listener);
    else if (!isListening) process.prependListener(this.signal, this.listener);
  }

  /**
   * Moves our listener back to the front when another is added. If ours ran later, it would not see
   * a listener that removes itself as it runs.
   */
  noteListener(event: unknown, listener: unknown): void {
    if (event !== this.signal || listener === this.listener) return;
    void Promise.resolve().then(() => {
      if (process.listeners(this.signal).indexOf(this.listener) <= 0) return;
      process.off(this.signal, this.listener).prependListener(this.signal, this.listener);
    });
  }

  /**
   * Handles a signal that the process sends to itself, if that signal would have ended the process
   * at once. Returns whether it did.
   */
  takeOwnSignal(signal: unknown): boolean {
    const isOurs = signal === this.signal || signal === constants.signals[this.signal];
    const listeners = process.listeners(this.signal);
    if (!isOurs || listeners.length !== 1 || listeners[0] !== this.listener) return false;
    if (!process.getBuiltinModule('node:worker_threads').isMainThread) return false;
    this.beginEnding();
    return true;
  }

  /**
   * Raises a pending signal again. Without reqsight the signal would have ended the process, so the
   * process must not exit in another way.
   */
  endIfPending(): void {
    if (this.isEnding) this.end();
  }

  private readonly listener = (_name: unknown, number?: unknown): void => {
    if (process.listenerCount(this.signal) > 1) this.deferToApp();
    // Only a real signal comes with its number. `process.emit('SIGTERM')` ends nothing.
    // Deno gives no number either way.
    else if (typeof number === 'number' || process.versions.deno) this.beginEnding();
  };

  private beginEnding(): void {
    if (this.isEnding) this.end();
    else {
      this.isEnding = true;
      void this.flushForExit().then(() => this.endIfPending());
    }
  }

  /**
   * Leaves the signal to the app's own listener. Items are saved first, because the app may end the
   * process without any further event.
   */
  private deferToApp(): void {
    for (const client of this.clients()) client.save('signal');
    void this.flushForExit();
    process.off(this.signal, this.listener);
    // An app that has finished draining often raises the signal again.
    process.nextTick(() => this.update());
  }

  private flushForExit(): Promise<unknown> {
    return Promise.all(this.clients().map((client) => client.flushForExit()));
  }

  private end(): void {
    for (const client of this.clients()) client.save('deadline');
    process.off(this.signal, this.listener);
    process.kill(process.pid, this.signal);
    // Only a container's first process (PID 1) survives the signal, as it would without reqsight.
    this.isEnding = false;
    startTimer(() => this.update(), 1000);
  }
}
