import { type Integration, instancePatcher, type Library } from '@reqsight/sdk';
import {
  type ErrorOptions,
  type MiddlewareOptions,
  reportSentError,
  runProcedure,
} from './procedures.ts';

interface Config {
  errorFormatter: unknown;
}

interface Router {
  readonly _def: { readonly _config: Config };
}

interface Root {
  readonly _config: Config;
  procedure: { use(middleware: unknown): Root['procedure'] };
}

const appFormatters = new WeakMap<Config, unknown>();

/** An adapter's `onError` option is out of reach, but each sent error is formatted too. */
function watchErrors(config: Config, { patcher }: Library): void {
  appFormatters.set(config, config.errorFormatter);
  patcher.wrap(config, 'errorFormatter', (args, proceed) => {
    reportSentError(args[0] as ErrorOptions);
    return proceed(args);
  });
}

/** `mergeRouters()` refuses routers whose formatters differ, so it must see the app's own. */
function withAppFormatters(routers: readonly Router[], merge: () => Router): Router {
  const configs = new Set(routers.map((router) => router._def._config));
  const watched = [...configs].map((config) => [config, config.errorFormatter] as const);
  for (const [config, formatter] of watched)
    config.errorFormatter = appFormatters.get(config) ?? formatter;
  try {
    return merge();
  } finally {
    for (const [config, formatter] of watched) config.errorFormatter = formatter;
  }
}

function attach({ initTRPC }: { initTRPC: object }, library: Library): void {
  const { patcher } = library;
  const middleware = (options: MiddlewareOptions<unknown>): unknown =>
    library.isEnabled() ? runProcedure(options, patcher) : options.next();
  patcher.wrap(Object.getPrototypeOf(initTRPC), 'create', (args, proceed) => {
    const root = proceed(args) as Root;
    root.procedure = root.procedure.use(middleware);
    // This patch must outlast the disabling of the integration, as the formatters' wrappers do.
    instancePatcher('@trpc/server').wrap(root, 'mergeRouters', (routers, merge) => {
      const merged = withAppFormatters(routers as Router[], () => merge(routers) as Router);
      watchErrors(merged._def._config, library);
      return merged;
    });
    watchErrors(root._config, library);
    return root;
  });
}

export const trpc: Integration = {
  name: '@trpc/server',
  oldest: '10.0.0',
  setup: "t.procedure.use(aiMiddleware()), from 'reqsight/trpc'",
  commonjs: { 'dist/index.js': attach, 'dist/index.cjs': attach },
  esm: { 'dist/index.mjs': attach },
};
