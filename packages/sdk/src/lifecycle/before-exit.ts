import { executionAsyncResource } from 'node:async_hooks';
import { type Diagnostics, Patcher, startTimer } from '@reqsight/telemetry';
import type { Shutdown } from './shutdown.ts';

/** Sends the last items when the process has no work left. */
export class BeforeExitListener {
  private patcher: Patcher | undefined = undefined;
  /** Whether the app's listeners have run since the last send that was hidden from them. */
  private hasAppRun = false;

  constructor(private readonly clients: ReadonlySet<Shutdown>) {}

  readonly listener = (): void => {
    for (const client of this.clients) client.beginExit(this.hasAppRun);
    this.hasAppRun = true;
    process.nextTick(() => {
      for (const client of this.clients) client.endExit();
    });
    // This runs only if the app has found more work to do.
    startTimer(() => {
      for (const client of this.clients) client.isExitRepeated = false;
    }, 0);
  };

  /**
   * Node.js emits `beforeExit` again after a send, so the app's listeners would run once more than
   * without reqsight. To prevent that, the send comes first and its event is hidden from them.
   */
  hideSendsFromApp(): void {
    if (this.patcher) return;
    const diagnostics = (): Diagnostics | undefined => [...this.clients][0]?.pipeline.diagnostics;
    this.patcher = new Patcher({ library: 'the end of the process', diagnostics });
    this.patcher.wrap(process, 'emit', (args, proceed) => {
      // An event that the app emits itself has another resource, and no second one would follow.
      if (args[0] !== 'beforeExit' || executionAsyncResource() !== process) return proceed(args);
      if (![...this.clients].map((client) => client.sendIfNeeded()).includes(true))
        return proceed(args);
      this.hasAppRun = false;
      // Even a send with nothing to do must be followed by another event.
      startTimer(() => {}, 0).ref();
      return true;
    });
  }

  stop(): void {
    this.patcher?.undo();
    this.patcher = undefined;
  }
}
