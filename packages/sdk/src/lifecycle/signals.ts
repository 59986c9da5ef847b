import { startTimer } from '@reqsight/telemetry';
import type { Departure } from './departure.ts';

/**
 * Gives one signal a last send without changing what the signal does. The listener takes itself off
 * as it runs, because libraries such as signal-exit act only if theirs is the last one left.
 */
export class SignalWatch {
  private readonly signal: NodeJS.Signals;
  private readonly clients: () => Departure[];
  private isEnding = false;

  constructor(signal: NodeJS.Signals, clients: () => Departure[]) {
    this.signal = signal;
    this.clients = clients;
  }

  /** Listens if, and only if, some client wants it. */
  update(): void {
    const isListening = process.listenerCount(this.signal, this.listener) > 0;
    if (this.clients().length === 0) process.off(this.signal, this.listener);
    else if (!isListening) process.prependListener(this.signal, this.listener);
  }

  private readonly listener = (): void => {
    if (process.listenerCount(this.signal) > 1) this.standBy();
    else if (this.isEnding) this.end();
    else {
      this.isEnding = true;
      void this.hurry().then(() => this.end());
    }
  };

  /** The app is in charge, and may end the process in a way that gives no further notice. */
  private standBy(): void {
    for (const client of this.clients()) client.save('signal');
    void this.hurry();
    process.off(this.signal, this.listener);
    // An app that has finished draining often raises the signal again.
    process.nextTick(() => this.update());
  }

  private hurry(): Promise<unknown> {
    return Promise.all(this.clients().map((client) => client.hurry()));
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
