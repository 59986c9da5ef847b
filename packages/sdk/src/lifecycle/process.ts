import type { EventEmitter } from 'node:events';
import { globalValue, stableKey, versionedKey } from '@reqsight/correlation';
import { Patcher } from '@reqsight/telemetry';
import { BeforeExitListener } from './before-exit.ts';
import type { Shutdown } from './shutdown.ts';
import { SignalListener } from './signals.ts';

const REJECTION = 'unhandledRejection';

/** All clients share one set of listeners, so that Node.js does not warn of a listener leak. */
class ProcessListeners {
  private readonly events: EventEmitter = process;
  private readonly clients = new Set<Shutdown>();
  private readonly beforeExit = new BeforeExitListener(this.clients);
  private patcher: Patcher | undefined = undefined;
  private readonly signals = (['SIGTERM', 'SIGINT'] as const).map(
    (signal) =>
      new SignalListener(signal, () => [...this.clients].filter((client) => client.handlesSignals)),
  );

  private readonly listeners = {
    beforeExit: this.beforeExit.listener,
    exit: (): void => {
      for (const client of this.clients) client.save('exit');
      for (const signal of this.signals) signal.endIfPending();
    },
    // Unlike an `uncaughtException` listener, this one does not prevent the crash.
    uncaughtExceptionMonitor: (thrown: unknown, origin: string): void => {
      const isFatal = process.listenerCount('uncaughtException') === 0;
      for (const client of this.clients)
        client.recordUncaught(thrown, 'uncaughtException', { origin, isFatal });
    },
    // Any `unhandledRejection` listener stops a rejection from being fatal, so ours is added only
    // while the app has one too.
    newListener: (event: unknown, listener: unknown): void => {
      if (event === REJECTION && listener !== this.onRejection) this.listenForRejections(true);
      if (event === 'beforeExit') this.beforeExit.hideSendsFromApp();
      for (const signal of this.signals) signal.noteListener(event, listener);
    },
    removeListener: (event: unknown): void => {
      if (event === REJECTION && !this.appListensForRejections()) this.listenForRejections(false);
    },
  };

  private readonly onRejection = (reason: unknown): void => {
    for (const client of this.clients)
      client.recordUncaught(reason, REJECTION, { origin: REJECTION, isFatal: false });
  };

  set(client: Shutdown, isWatching: boolean): void {
    const wasOn = this.clients.size > 0;
    if (isWatching) this.clients.add(client);
    else this.clients.delete(client);
    const isOn = this.clients.size > 0;
    for (const signal of this.signals) signal.update();
    this.patchKill();
    if (isOn === wasOn) return;
    if (!isOn) this.beforeExit.stop();
    else if (process.listenerCount('beforeExit') > 0) this.beforeExit.hideSendsFromApp();
    for (const [event, listener] of Object.entries(this.listeners)) {
      const add = event === 'beforeExit' ? 'prependListener' : 'on';
      this.events[isOn ? add : 'off'](event, listener);
    }
    this.listenForRejections(isOn && this.appListensForRejections());
  }

  /**
   * Patches `process.kill` to catch a signal that the process sends to itself. Node.js delivers
   * signals in a later turn of the event loop, and a process with no work left exits before that.
   */
  private patchKill(): void {
    if (![...this.clients].some((client) => client.handlesSignals)) {
      this.patcher?.undo();
      this.patcher = undefined;
    } else if (this.patcher === undefined) {
      this.patcher = new Patcher({
        library: 'process.kill',
        diagnostics: () => [...this.clients][0]?.pipeline.diagnostics,
      });
      this.patcher.wrap(process, 'kill', (args, proceed) => {
        const [pid, name = 'SIGTERM'] = args;
        const isTaken =
          pid === process.pid && this.signals.some((signal) => signal.takeOwnSignal(name));
        return isTaken || proceed(args);
      });
    }
  }

  private appListensForRejections(): boolean {
    // Another release of reqsight may be listening too. If each mistook the other's listener for
    // the app's, neither listener would ever be removed.
    const ours = [this.onRejection, Reflect.get(globalThis, stableKey('lifecycle'))?.onRejection];
    return this.events.listeners(REJECTION).some((listener) => !ours.includes(listener));
  }

  private listenForRejections(isWanted: boolean): void {
    const isListening = this.events.listenerCount(REJECTION, this.onRejection) > 0;
    if (isWanted === isListening) return;
    this.events[isWanted ? 'prependListener' : 'off'](REJECTION, this.onRejection);
  }
}

export function watchProcess(client: Shutdown, isWatching: boolean): void {
  globalValue(versionedKey('lifecycle'), () => new ProcessListeners()).set(client, isWatching);
}
