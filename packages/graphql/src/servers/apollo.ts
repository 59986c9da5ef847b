import { type Integration, type Library, type RunningClient, runningClient } from '@reqsight/sdk';
import { activeContext, type BaseOperation, ManualOperation } from '@reqsight/telemetry';
import { Call, runningRoot } from '../calls/call.ts';
import { reportErrors } from './errors.ts';
import { nameCall, type OperationNode } from './operation.ts';
import { automaticSettings, hook, isExplicit, type Settings } from './options.ts';

interface RequestContext {
  readonly request: {
    readonly query?: string;
    readonly variables?: unknown;
    /** Absent if the app itself has called `executeOperation()`. */
    readonly http?: { readonly method: string; readonly headers: ReadonlyMap<string, string> };
  };
  readonly response: { readonly http: { readonly status?: number } };
  readonly source?: string;
  readonly operation?: OperationNode;
  readonly errors?: readonly unknown[];
}

interface ApolloServer {
  readonly internals: { readonly plugins: readonly unknown[] };
  addPlugin(plugin: object): void;
}

/** The hooks return no promises, which only Apollo's types require. */
export function createApolloPlugin(settings: Settings, startsRequests = false): object {
  const calls = new WeakMap<RequestContext, { call: Call; request: ManualOperation | undefined }>();
  const started = new WeakSet<BaseOperation>();
  let knownClient: RunningClient | undefined;

  /** `startStandaloneServer()` takes no middleware, so no adapter can see its requests. */
  function startRequest({ request: { http } }: RequestContext): ManualOperation | undefined {
    const root = runningRoot();
    const isTracked = root ? !started.has(root) : activeContext()?.requestSpanId !== undefined;
    if (!http || isTracked) return undefined;
    const client = runningClient(undefined);
    if (client !== knownClient) {
      knownClient = client;
      client.rereadEnvironment();
      client.trackOutgoingCalls();
    }
    const options = {
      name: `${http.method} (unmatched)`,
      parent: Object.fromEntries(http.headers),
    };
    const request = new ManualOperation(client.pipeline, { ...options, kind: 'server' }, undefined);
    request.item.method = http.method;
    started.add(request);
    return request.enter();
  }

  function onHook<Args extends unknown[]>(
    run: (call: Call, context: RequestContext, ...args: Args) => void,
  ): (context: RequestContext, ...args: Args) => void {
    return hook(settings, (context: RequestContext, ...args: Args) => {
      const call = calls.get(context)?.call;
      if (call) run(call, context, ...args);
    });
  }

  const listener = {
    didResolveSource: onHook((call, { request, source }) => {
      // A persisted query arrives with no text.
      if (source !== request.query) call.addInput(undefined, source);
    }),
    didResolveOperation: onHook((call, context) => {
      nameCall(call, context.operation, settings);
      const request = calls.get(context)?.request;
      request?.setName(request.calls?.name() ?? request.name);
    }),
    didEncounterErrors: onHook((call, { errors }) => reportErrors(call, errors, settings)),
    didEncounterSubsequentErrors: onHook((call, _context, errors: readonly unknown[]) =>
      reportErrors(call, errors, settings),
    ),
    willSendResponse: onHook((_call, context) =>
      calls.get(context)?.request?.end({ resultCode: context.response.http.status ?? 200 }),
    ),
  };

  return {
    requestDidStart: hook(settings, (context: RequestContext) => {
      const request = startsRequests ? startRequest(context) : undefined;
      const { http, variables, query } = context.request;
      const call = new Call(http !== undefined);
      call.addInput(variables, query);
      calls.set(context, { call, request });
      return listener;
    }),
    // The URL of a refused request may hold variables too.
    invalidRequestWasReceived: hook(settings, () => new Call(true)),
    contextCreationDidFail: hook(settings, ({ error }: { error: unknown }) =>
      reportErrors(new Call(true), [error], settings, 'none'),
    ),
    unexpectedErrorProcessingRequest: hook(
      settings,
      ({ requestContext, error }: { requestContext: RequestContext; error: unknown }) => {
        const { call, request } = calls.get(requestContext) ?? {};
        call?.fail({ error, wrappers: [] });
        request?.end({ resultCode: 500 });
      },
    ),
  };
}

function attach(exports: { ApolloServer: { prototype: object } }, library: Library): void {
  // `start()` and the serverless `startInBackground…()` both call this.
  library.patcher.wrap<ApolloServer>(
    exports.ApolloServer.prototype,
    '_start',
    (args, proceed, server) => {
      if (!server.internals.plugins.some(isExplicit))
        server.addPlugin(createApolloPlugin(automaticSettings(library)));
      return proceed(args);
    },
  );
}

export const apollo: Integration = {
  name: '@apollo/server',
  oldest: '4.0.0',
  setup: "plugins: [apolloPlugin()], from 'reqsight/graphql'",
  commonjs: { 'dist/cjs/ApolloServer.js': attach },
  esm: { 'dist/esm/ApolloServer.js': attach },
};
