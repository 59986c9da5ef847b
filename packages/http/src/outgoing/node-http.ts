import type { ClientRequest, RequestOptions } from 'node:http';
import { activeContext, type Patcher } from '@reqsight/telemetry';
import { HttpCall, type RulesFinder } from './http-call.ts';
import { NodeExchange } from './node-exchange.ts';
import { olderReleaseTracksCalls } from './older-release.ts';

const EXCHANGE = Symbol('reqsight.exchange');
type Watched = ClientRequest & { [EXCHANGE]?: NodeExchange };

/**
 * Finds Node's own `ClientRequest` prototype, which real calls use. Mocking libraries such as nock
 * export a subclass under that name.
 */
function nativeRequestPrototype(): object | undefined {
  const { ClientRequest, OutgoingMessage } = process.getBuiltinModule('node:http');
  let prototype: object | null = ClientRequest.prototype;
  while (prototype && Object.getPrototypeOf(prototype) !== OutgoingMessage.prototype) {
    prototype = Object.getPrototypeOf(prototype);
  }
  return prototype ?? undefined;
}

/**
 * Patches prototypes, not `http.request`. That reaches `node:https` without loading it, and every
 * import, saved reference and bundle, and it leaves the reading of arguments to Node.js.
 */
export function watchNodeHttp(patcher: Patcher, rulesFor: RulesFinder): void {
  const { Agent } = process.getBuiltinModule('node:http');
  const requests = nativeRequestPrototype();
  if (requests === undefined) {
    patcher.reportMissing('the class ClientRequest');
    return;
  }

  function start(request: Watched): void {
    // Mocking libraries put objects on this prototype that never went through the constructor.
    if (request[EXCHANGE] || typeof request.host !== 'string') return;
    const context = activeContext();
    const rules = rulesFor(context);
    const value = new NodeExchange(
      request,
      context,
      rules && new HttpCall(rules, context),
      patcher,
    );
    Reflect.defineProperty(request, EXCHANGE, { value });
  }

  // The constructor calls no method for every request, but it always sets this field: in the
  // caller's context, after method, host and path, and before any header is written.
  patcher.onFirstAssignment(requests, 'protocol', start);

  patcher.wrap(Agent.prototype, 'addRequest', (args, proceed) => {
    const exchange = (args[0] as Watched | undefined)?.[EXCHANGE];
    if (exchange) exchange.port = Number((args[1] as RequestOptions)?.port) || exchange.port;
    else if (
      !olderReleaseTracksCalls() &&
      Object.prototype.isPrototypeOf.call(requests, Object(args[0]))
    ) {
      patcher.reportMissing('the field protocol');
    }
    return proceed(args);
  });

  // We append our headers to the request line, so signing, retry and redirect code never sees them.
  patcher.wrap<Watched>(requests, '_storeHeader', (args, proceed, request) => {
    const [firstLine, headers, ...rest] = args;
    const head = request[EXCHANGE]?.prepareHead(headers);
    return proceed(head ? [`${firstLine}${head.addedLines}`, head.headers, ...rest] : args);
  });

  // Record a cancellation now, because later a destroyed request looks the same as a reset one.
  patcher.wrap<Watched>(requests, 'destroy', (args, proceed, request) => {
    request[EXCHANGE]?.cancel(args[0]);
    return proceed(args);
  });
}
