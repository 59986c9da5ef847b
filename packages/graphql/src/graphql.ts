import { createApolloPlugin } from './servers/apollo.ts';
import { wrapExecute } from './servers/execute.ts';
import { type Mercurius, wrapMercurius } from './servers/mercurius.ts';
import { explicitSettings, type GraphQLOptions, markExplicit } from './servers/options.ts';
import { createYogaPlugin } from './servers/yoga.ts';

export type { GraphQLOptions };

/**
 * Returns an Apollo Server plugin that names each request after its operation, and records a
 * server-side error as a failure with an exception.
 *
 * @example
 * import { apolloPlugin } from 'reqsight/graphql';
 *
 * const server = new ApolloServer({ typeDefs, resolvers, plugins: [apolloPlugin()] });
 */
export function apolloPlugin(options: GraphQLOptions = {}): object {
  return markExplicit(createApolloPlugin(explicitSettings('@apollo/server', options), true));
}

/**
 * Returns a GraphQL Yoga plugin that names the current request after its operation, and records a
 * server-side error as a failure with an exception. Put it before any other plugin.
 *
 * @example
 * import { yogaPlugin } from 'reqsight/graphql';
 * import { aiHandler } from 'reqsight/http';
 *
 * createServer(aiHandler(createYoga({ schema, plugins: [yogaPlugin()] }))).listen(4000);
 */
export function yogaPlugin(options: GraphQLOptions = {}): object {
  return markExplicit(createYogaPlugin(explicitSettings('graphql-yoga', options)));
}

/**
 * Returns a Fastify plugin to register in place of `mercurius`, with the same options. It names the
 * current request after its operation, and records a server-side error as a failure with an
 * exception.
 *
 * @example
 * import mercurius from 'mercurius';
 * import { mercuriusPlugin } from 'reqsight/graphql';
 *
 * await app.register(mercuriusPlugin(mercurius), { schema, resolvers });
 */
export function mercuriusPlugin<Plugin extends (...args: never[]) => unknown>(
  mercurius: Plugin,
  options: GraphQLOptions = {},
): Plugin {
  if (typeof Object(mercurius).defaultErrorFormatter !== 'function')
    throw new TypeError("reqsight: pass mercuriusPlugin() the default export of 'mercurius'.");
  const settings = explicitSettings('mercurius', options);
  return wrapMercurius(mercurius as object as Mercurius, () => settings) as object as Plugin;
}

/**
 * Wraps graphql's `execute` for a server that takes it as an option, such as graphql-http. It names
 * the current request after its operation, and records a server-side error as a failure with an
 * exception.
 *
 * @example
 * import { execute } from 'graphql';
 * import { trackExecute } from 'reqsight/graphql';
 *
 * app.all('/graphql', createHandler({ schema, execute: trackExecute(execute) }));
 */
export function trackExecute<Execute extends (args: never) => unknown>(
  execute: Execute,
  options: GraphQLOptions = {},
): Execute {
  if (typeof execute !== 'function')
    throw new TypeError("reqsight: pass trackExecute() the execute function of 'graphql'.");
  const holder = { execute };
  wrapExecute(holder, explicitSettings('graphql', options));
  return holder.execute;
}
