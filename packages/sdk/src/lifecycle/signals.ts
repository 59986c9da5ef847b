import { constants } from 'node:os';
import { startTimer } from '@reqsight/telemetry';
import type { Shutdown } from './shutdown.ts';

/**
 * Gives one signal a last send without changing what the signal does. The listener takes itself off
 * as it runs, because libraries such as signal-exit act only if theirs is the last one left.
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

  /** Ours must run first, or it could not know of a listener that removes itself as it runs. */
  noteListener(event: unknown, listener: unknown): void {
    if (event !== this.signal || listener === this.listener) return;
    void Promise.resolve().then(() => {
      if (process.listeners(this.signal).indexOf(this.listener) <= 0) return;
      process.off(this.signal, this.listener).prependListener(this.signal, this.listener);
    });
  }

  /** Takes a signal that the process sends to itself, if that would have ended it at once. */
  takeOwnSignal(signal: unknown): boolean {
    const isOurs = signal === this.signal || signal === constants.signals[this.signal];
    const listeners = process.listeners(this.signal);
    if (!isOurs || listeners.length !== 1 || listeners[0] !== this.listener) return false;
    if (!process.getBuiltinModule('node:worker_threads').isMainThread) return false;
    this.beginEnding();
    return true;
  }

  /** Without us the process would have ended by the signal, so it must not exit in another way. */
  endIfPending(): void {
    if (this.isEnding) this.end();
  }

  private readonly listener = (_name: unknown, number?: unknown): void => {
    if (process.listenerCount(this.signal) > 1) this.deferToApp();
    // Only a real signal comes with its number. `process.emit('SIGTERM')` ends nothing.
    else if (typeof number === 'number') this.beginEnding();
  };

  private beginEnding(): void {
    if (this.isEnding) this.end();
    else {
      this.isEnding = true;
      void this.flushForExit().then(() => this.endIfPending());
    }
  }

  /** The app is in charge, and may end the process in a way that gives no further notice. */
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
    // Only the first process of a container gets this far, as it would without us.
    this.isEnding = false;
    startTimer(() => this.update(), 1000);
  }
}
