import type { Integration, Library } from '@reqsight/sdk';
import { Call, pathOf, runningRoot } from '../calls/call.ts';
import { isGraphQLError, reportErrors } from './errors.ts';
import { type ExecutionArgs, startOperation } from './operation.ts';
import { automaticSettings, hook, isExplicit, type Settings } from './options.ts';

interface Context {
  /** Node's request, unless Yoga was called through `fetch()`. */
  readonly req?: unknown;
  readonly request?: { readonly url: string };
  readonly params?: { readonly query?: string; readonly variables?: unknown };
}

interface Outcome {
  readonly result: { readonly errors?: readonly unknown[] };
}

interface YogaServer {
  readonly plugins?: unknown[];
  readonly maskedErrorsOpts?: object | null;
}

/** False if the app calls `yoga.fetch()` while it handles another request. */
function isOwn({ req, request }: Context = {}): boolean {
  const url = runningRoot()?.url;
  if (req !== undefined || url === undefined) return true;
  return request !== undefined && pathOf(url).endsWith(pathOf(request.url));
}

/** Yoga answers 500 if the JSON in a URL is invalid, although that is the client's mistake. */
function isMalformedUrl(error: unknown): boolean {
  return Object(error).name === 'SyntaxError' && /handleURLSearchParams/.test(Object(error).stack);
}

export function createYogaPlugin(settings: Settings): object {
  const onContextError = hook(settings, (failure: { error: unknown; context?: Context }) => {
    const { error, context } = failure;
    const call = new Call(isOwn(context));
    call.addInput(context?.params?.variables, context?.params?.query);
    reportErrors(call, [error], settings, 'all');
  });

  const onOperation = hook(settings, ({ args }: { args: ExecutionArgs<Context> }) => {
    const call = startOperation(args, isOwn(args.contextValue), settings);
    const report = hook(settings, (errors: readonly unknown[] | undefined) =>
      reportErrors(call, errors, settings, 'all'),
    );
    const onNext = ({ result }: Outcome): void => report(result?.errors);
    const onResult = (outcome: Outcome): object | undefined => {
      if (Symbol.asyncIterator in Object(outcome.result)) return { onNext };
      onNext(outcome);
      return undefined;
    };
    return {
      onExecuteDone: onResult,
      onSubscribeResult: onResult,
      onSubscribeError: ({ error }: { error: unknown }) => report([error]),
    };
  });

  return {
    onPluginInit(plugins: { registerContextErrorHandler(handler: unknown): void }): void {
      plugins.registerContextErrorHandler(onContextError);
    },
    // No hook shows an error that a plugin throws, but each one is masked.
    onYogaInit({ yoga: { maskedErrorsOpts } }: { yoga: YogaServer }): void {
      if (!maskedErrorsOpts) return;
      settings.patcher.wrap(maskedErrorsOpts, 'maskError', (args, proceed) => {
        const [error, , , context] = args as [unknown, string, boolean, Context?];
        if (isMalformedUrl(error)) new Call(true).noteError(error);
        else if (!isGraphQLError(error) && runningRoot()) onContextError({ error, context });
        return proceed(args);
      });
    },
    onExecute: onOperation,
    onSubscribe: onOperation,
  };
}

/** The plugin comes first, to see errors before any other one masks them. */
function pluginsToAdd(plugins: readonly unknown[], library: Library): object[] {
  return plugins.some(isExplicit) ? [] : [createYogaPlugin(automaticSettings(library))];
}

function attachFactory(exports: object, library: Library): void {
  library.patcher.wrap(exports, 'createYoga', ([given, ...rest], proceed) => {
    const options: YogaServer = given ?? {};
    const plugins = [...(options.plugins ?? [])];
    return proceed([
      { ...options, plugins: [...pluginsToAdd(plugins, library), ...plugins] },
      ...rest,
    ]);
  });
}

/** An ES module's functions cannot be replaced, and the constructor calls only this setter. */
function attachClass(exports: { YogaServer: { prototype: object } }, library: Library): void {
  const { prototype } = exports.YogaServer;
  const { patcher } = library;
  if (!Object.getOwnPropertyDescriptor(prototype, 'graphqlEndpoint')?.set) {
    patcher.reportMissing('the graphqlEndpoint setter of version 5.20 and later');
    return;
  }
  patcher.onFirstAssignment(prototype, 'graphqlEndpoint', (yoga: YogaServer) => {
    if (yoga.plugins !== undefined) return;
    patcher.onFirstAssignment(yoga, 'plugins', ({ plugins = [] }: YogaServer) =>
      plugins.unshift(...pluginsToAdd(plugins, library)),
    );
  });
}

export const yoga: Integration = {
  name: 'graphql-yoga',
  oldest: '5.0.0',
  setup: "plugins: [yogaPlugin()], from 'reqsight/graphql'",
  commonjs: { 'cjs/server.js': attachFactory },
  esm: { 'esm/server.js': attachClass },
};
