// A pool that is out of connections holds calls back, and announces each one later from the
// context of some other request. So the caller's context has to travel with the call's options.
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

/** A dispatcher's prototype from the copy of undici that has this request class, unless bundled. */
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

/** undici's channels never name a dispatcher, so each copy's is found by a side door. */
export class UndiciQueues {
  private readonly patched = new WeakSet<object>();

  constructor(private readonly patcher: Patcher) {}

  /** At a copy's first call, which is before any can be waiting. Tells whether it found that copy. */
  findByRequest(requestClass: unknown): boolean {
    for (const version of [1, 2]) {
      this.patch(Reflect.get(globalThis, Symbol.for(`undici.globalDispatcher.${version}`)));
    }
    return this.patch(loadedBeside(requestClass));
  }

  /** For a bundled copy: a connected socket knows its client. */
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
      return proceed(args.with(0, { ...options, [CALLER]: activeContext() }));
    });
    // A call that was already waiting has no context with it, and none is better than a stranger's.
    this.patcher.wrap(prototype, 'emit', (args, proceed) =>
      args[0] === 'drain' ? runInContext(undefined, proceed, args) : proceed(args),
    );
    return true;
  }
}
