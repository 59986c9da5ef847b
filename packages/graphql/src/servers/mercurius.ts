// Mercurius gives its hooks only formatted errors. Its `errorFormatter` option gets the thrown ones.
import { subscribe } from 'node:diagnostics_channel';
import { versionedKey } from '@reqsight/correlation';
import type { Integration, Library } from '@reqsight/sdk';
import { Call, runningRoot } from '../calls/call.ts';
import { reportErrors } from './errors.ts';
import { type DocumentNode, startOperation } from './operation.ts';
import { automaticSettings, hook, type Settings } from './options.ts';

interface Params {
  readonly query?: unknown;
  readonly variables?: unknown;
  readonly operationName?: unknown;
}

interface Context {
  /** The operation's place in a batch. */
  readonly operationId?: number;
  readonly reply?: {
    readonly request?: {
      readonly body?: Params | Params[];
      readonly query?: Params;
      readonly routeOptions?: { readonly url?: string };
    };
  };
}

interface Execution {
  readonly errors: readonly { readonly source?: { readonly body: string } }[];
}

type Formatter = (execution: Execution, context: Context) => unknown;

type CreateContext = (request: object, reply: unknown) => unknown;

interface Options {
  readonly path?: string;
  readonly errorFormatter?: Formatter;
  readonly context?: CreateContext;
}

interface App {
  readonly graphql: { addHook(name: string, hook: unknown): void };
}

export interface Mercurius {
  (app: App, options: Options): Promise<void>;
  readonly defaultErrorFormatter: Formatter;
}

const ORIGINAL = versionedKey('mercurius');

function paramsOf({ reply, operationId = 0 }: Context): Params {
  const { body, query } = reply?.request ?? {};
  return (Array.isArray(body) ? body[operationId] : (body ?? query)) ?? {};
}

/** Mercurius's error handler creates the context again. A second failure is no new exception. */
function withOneFailure(createContext: CreateContext): CreateContext {
  const failed = new WeakSet<object>();
  return async (request, reply) => {
    try {
      return await createContext(request, reply);
    } catch (error) {
      if (failed.has(request)) runningRoot()?.markRecorded(error);
      failed.add(request);
      throw error;
    }
  };
}

async function register(
  mercurius: Mercurius,
  app: App,
  options: Options,
  settings: Settings,
): Promise<void> {
  const { path = '/graphql', errorFormatter } = options;
  const calls = new WeakMap<Context, Call>();
  // The app's own routes may call `reply.graphql()` too.
  const isOwn = ({ reply }: Context): boolean =>
    reply?.request?.routeOptions?.url?.endsWith(path) === true;

  const onOperation = hook(
    settings,
    (document: DocumentNode, context: Context, variableValues: unknown) => {
      const args = { document, variableValues, operationName: paramsOf(context).operationName };
      calls.set(context, startOperation(args, isOwn(context), settings));
    },
  );

  /** The call of a subscription, or of a request that failed before its execution. */
  function callOf({ errors }: Execution, context: Context): Call {
    const call = new Call(isOwn(context));
    const { body, query } = context.reply?.request ?? {};
    const document = errors[0]?.source?.body;
    // In a GET, the variables are still JSON text, whose strings look like a document's.
    const params = [body ?? query].flat();
    const texts = [document, ...params.flatMap((one) => [one?.query, one?.variables])];
    call.addInput(
      params.map((one) => one?.variables),
      texts.filter((text) => typeof text === 'string').join('\n'),
    );
    // No hook shows a subscription's variables.
    call.inputs.isIncomplete = context.reply === undefined && document?.includes('$') === true;
    return call;
  }

  const onErrors = hook(settings, (execution: Execution, context: Context) => {
    const call = calls.get(context) ?? callOf(execution, context);
    reportErrors(call, execution.errors, settings);
  });

  const format =
    typeof errorFormatter === 'function' ? errorFormatter : mercurius.defaultErrorFormatter;
  await mercurius(app, {
    ...options,
    ...(options.context && { context: withOneFailure(options.context) }),
    errorFormatter(execution, context) {
      onErrors(execution, context);
      return format(execution, context);
    },
  });
  hook(settings, () =>
    app.graphql.addHook(
      'preExecution',
      (_schema: unknown, ...args: Parameters<typeof onOperation>) => onOperation(...args),
    ),
  )();
}

/** Returns a Fastify plugin that registers Mercurius, and has all its fields. */
export function wrapMercurius(given: Mercurius, settings: () => Settings): Mercurius {
  const mercurius: Mercurius = Reflect.get(given, ORIGINAL) ?? given;
  const plugin = async (app: App, options: Options): Promise<void> => {
    const own = settings();
    return own.isEnabled() ? register(mercurius, app, options, own) : mercurius(app, options);
  };
  const aliases = { mercurius: plugin, default: plugin };
  return Object.assign(plugin, mercurius, aliases, { [ORIGINAL]: mercurius });
}

function attach(original: Mercurius, library: Library): Mercurius {
  const { patcher } = library;
  const wrapped = wrapMercurius(original, () => automaticSettings(library));
  // Before Node.js 26, an ES module imports the original whatever replaces it.
  const onInstance = (message: unknown): void =>
    patcher.wrap((message as { fastify: object }).fastify, 'register', (args, proceed) =>
      proceed(args.map((arg) => (arg === original ? wrapped : arg))),
    );
  subscribe('fastify.initialization', patcher.guard(onInstance));
  return wrapped;
}

export const mercurius: Integration = {
  name: 'mercurius',
  oldest: '14.0.0',
  setup: "app.register(mercuriusPlugin(mercurius), options), from 'reqsight/graphql'",
  commonjs: { 'index.js': attach },
};
