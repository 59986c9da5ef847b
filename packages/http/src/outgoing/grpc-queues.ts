// Until a channel of @grpc/grpc-js has an address and a connection, its calls wait in two queues.
// They would then all start in the context of the call that opened the connection.
import { runInContext } from '@reqsight/correlation';
import { activeContext, type Patcher, type TelemetryContext } from '@reqsight/telemetry';

type Exports = Readonly<Record<string, { readonly prototype: object } | undefined>>;

/** A call runs this method first for its caller, and again whenever it leaves the queue. */
function keepContext(className: string, method: string) {
  return (exports: Exports, { patcher }: { readonly patcher: Patcher }): void => {
    const contexts = new WeakMap<object, TelemetryContext | undefined>();
    patcher.wrap<object>(exports[className]?.prototype ?? {}, method, (args, proceed, call) => {
      if (contexts.has(call)) return runInContext(contexts.get(call), proceed, args);
      contexts.set(call, activeContext());
      return proceed(args);
    });
  };
}

/** The patch for each file of @grpc/grpc-js that needs one. */
export const GRPC_QUEUES = {
  'build/src/resolving-call.js': keepContext('ResolvingCall', 'getConfig'),
  'build/src/load-balancing-call.js': keepContext('LoadBalancingCall', 'doPick'),
};

/** Searches the module cache, so it cannot find a bundled copy. */
export function bindLoadedGrpcQueues(patcher: Patcher): void {
  const modules: NodeJS.Dict<NodeJS.Module> =
    Reflect.get(process.getBuiltinModule('node:module'), '_cache') ?? {};
  for (const [path, module] of Object.entries(modules)) {
    if (!path.includes('grpc-js')) continue;
    for (const [file, attach] of Object.entries(GRPC_QUEUES))
      if (path.replaceAll('\\', '/').endsWith(file)) attach(module?.exports, { patcher });
  }
}
