// A pool with no free connection queues calls, and publishes each one later in the context of
// another request. So the caller's context is stored on the call's options.
import { runInContext } from '@reqsight/correlation';
import { activeContext, type Patcher, type TelemetryContext } from '@reqsight/telemetry';

const CALLER = Symbol('reqsight.caller');
type DispatchOptions = { [CALLER]?: TelemetryContext | undefined };

/** The prototype that all dispatchers of one copy of undici share, `DispatcherBase`'s. */
function sharedPrototype(dispatcher: unknown): object | undefined {
  for (let link = dispatcher; link; link = Object.getPrototypeOf(link)) {
    if (Object.hasOwn(link, 'dispatch') && Object.hasOwn(link, 'destroyed')) return link;
  }
  return undefined;
}

/**
 * Finds the dispatcher prototype of the copy of undici that owns this request class. It searches
 * the module cache, so it cannot find a bundled copy.
 */
function loadedBeside(requestClass: unknown): unknown {
  const modules = Reflect.get(process.getBuiltinModule('node:module'), '_cache') as NodeJS.Dict<{
    exports?: { prototype?: unknown };
  }>;
  const requestFile = /core([\\/])request\.js$/;
  for (const file in modules) {
    if (!requestFile.test(file) || modules[file]?.exports !== requestClass) continue;
    const base =
      modules[file.replace(requestFile, 'dispatcher$1dispatcher-base.js')] ??
      modules[file.replace(requestFile, 'dispatcher-base.js')];
    return base?.exports?.prototype;
  }
  return undefined;
}

/**
 * Patches the dispatchers of each copy of undici. Its diagnostics channels never expose a
 * dispatcher, so one is found through a global, the module cache or a socket.
 */
export class UndiciQueues {
  private readonly patched = new WeakSet<object>();

  constructor(private readonly patcher: Patcher) {}

  /**
   * Runs at the first call of a copy of undici, before any call can be queued. Returns whether that
   * copy's dispatchers were found.
   */
  findByRequest(requestClass: unknown): boolean {
    for (const version of [1, 2]) {
      this.patch(Reflect.get(globalThis, Symbol.for(`undici.globalDispatcher.${version}`)));
    }
    return this.patch(loadedBeside(requestClass));
  }

  /** Finds a bundled copy's dispatcher through a connected socket, which refers to its client. */
  findBySocket(socket: object): boolean {
    const key = Object.getOwnPropertySymbols(socket).find((key) => key.description === 'client');
    return key !== undefined && this.patch(Reflect.get(socket, key));
  }

  private patch(dispatcher: unknown): boolean {
    const prototype = sharedPrototype(dispatcher);
    if (!prototype) return false;
    if (this.patched.has(prototype)) return true;
    this.patched.add(prototype);
    this.patcher.wrap(prototype, 'dispatch', (args, proceed) => {
      const options = args[0] as DispatchOptions | undefined;
      // A copy of anything but a plain object could lose inherited options.
      if (options?.constructor?.name !== 'Object') return proceed(args);
      if (CALLER in options) return runInContext(options[CALLER], proceed, args);
      // On Node.js 20, a field after the spread would give each copy a hidden class of its own.
      return proceed(args.with(0, { [CALLER]: activeContext(), ...options }));
    });
    // A call queued before the patch has no stored context. Run it in none, not another request's.
    this.patcher.wrap(prototype, 'emit', (args, proceed) =>
      args[0] === 'drain' ? runInContext(undefined, proceed, args) : proceed(args),
    );
    return true;
  }
}
