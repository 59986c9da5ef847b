import { performance } from 'node:perf_hooks';
import { globalValue, runInContext, versionedKey } from '@reqsight/correlation';
import { type Client, instancePatcher, type Library, runningClient } from '@reqsight/sdk';
import type { Patcher } from '@reqsight/telemetry';
import type {
  App,
  InvocationContext,
  PostInvocationContext,
  PreInvocationContext,
} from './internals.ts';
import { Invocation } from './invocation.ts';
import { InvocationLogs } from './logs.ts';

const FLUSH_TIMEOUT_MS = 2000;
/** After a flush has timed out, invocations do not wait for this long. */
const OUTAGE_MS = 30_000;

export interface HookSettings {
  readonly client?: Client | undefined;
  readonly recordRequests?: boolean | undefined;
  readonly flushTimeoutMs?: number | undefined;
}

/** One set of hooks on the host, which `reqsight/register` and `aiHooks()` share. */
class Hooks {
  /** Set by `aiHooks()`. */
  settings: HookSettings | undefined;
  /** Set by `reqsight/register`. */
  library: Library | undefined;
  private readonly invocations = new WeakMap<InvocationContext, Invocation>();
  private readonly patcher: Patcher = instancePatcher('Azure Functions');
  private readonly logs: InvocationLogs;
  private waitsFrom = 0;

  constructor(private readonly app: App) {
    const { hook } = app;
    const { patcher } = this;
    this.logs = new InvocationLogs(app, patcher, (each) => this.invocationOf(each)?.context);
    hook.appStart(patcher.guard(() => this.takeOverLogs()));
    hook.preInvocation(patcher.guard((context) => this.start(context)));
    const end = patcher.guard((context: PostInvocationContext) => {
      this.invocations.get(context.invocationContext)?.end(context.result, context.error);
    });
    hook.postInvocation(async (context) => {
      end(context);
      if (performance.now() >= this.waitsFrom) await this.flush();
    });
    hook.appTerminate(() => this.flush());
  }

  private get isEnabled(): boolean {
    return this.settings !== undefined || this.library?.isEnabled() === true;
  }

  /** A hook of the app's that runs before ours may log, so that starts the invocation too. */
  private invocationOf(context: InvocationContext): Invocation | undefined {
    let invocation = this.invocations.get(context);
    if (invocation || !this.isEnabled) return invocation;
    const { client, recordRequests = false } = this.settings ?? {};
    invocation = new Invocation(runningClient(client).pipeline, context, recordRequests);
    this.invocations.set(context, invocation);
    return invocation;
  }

  private start(context: PreInvocationContext): void {
    const invocation = this.invocationOf(context.invocationContext);
    if (invocation === undefined) return;
    const handler = context.functionHandler;
    context.functionHandler = (...args) => runInContext(invocation.context, handler, ...args);
    invocation.describe(context.inputs);
    this.logs.watch(context.invocationContext);
  }

  /** Asks the host not to send Application Insights the lines that we send there. */
  private takeOverLogs(): void {
    // Before 4.5, which brought the log hook, `setup()` would undo the app's own call.
    if (!this.isEnabled || !this.app.hook.log) return;
    const client = runningClient(this.settings?.client);
    client.rereadEnvironment();
    const { enabled, exporters } = client.pipeline.settings;
    if (enabled && exporters.some(({ name }) => name === 'azure'))
      this.app.setup?.({ capabilities: { WorkerApplicationInsightsLoggingEnabled: true } });
  }

  /** The host may freeze or end the process as soon as it has the function's result. */
  private async flush(): Promise<void> {
    const { client, flushTimeoutMs: timeoutMs = FLUSH_TIMEOUT_MS } = this.settings ?? {};
    if (!this.isEnabled || timeoutMs === 0) return;
    const { waiting, spooled } = await runningClient(client).flush({ timeoutMs });
    if (waiting + spooled > 0) this.waitsFrom = performance.now() + OUTAGE_MS;
  }
}

/** Returns the hooks of `app`, and adds them if this is the first call. */
export function hooksOf(app: App): Pick<Hooks, 'settings' | 'library'> {
  const all = globalValue(versionedKey('azure-functions'), () => new WeakMap<object, Hooks>());
  const hooks = all.get(app.hook) ?? new Hooks(app);
  all.set(app.hook, hooks);
  return hooks;
}
