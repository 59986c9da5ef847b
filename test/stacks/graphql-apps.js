// The apps of graphql.test.js and trpc.test.js.
import { startStack } from './support.js';

/** Each way to start: the module system, and whether register, the explicit entry or both track. */
export const MODES = [
  { label: 'register, ESM' },
  { label: 'register, CommonJS', commonjs: true },
  { label: 'explicit, ESM', explicit: true, flag: null },
  { label: 'both, CommonJS', explicit: true, commonjs: true },
];

export const SECRET = 'hunter2secret';
export const LISTEN = `0, '127.0.0.1', function () { console.log('port', this.address().port); }`;

/** Starts ES module source, whose imports become `require()` calls in CommonJS mode. */
export function startApp(source, { commonjs, ...options }) {
  const required = source.replace(/import (.+) from ('.+');/g, 'const $1 = require($2);');
  const text = commonjs ? `(async () => { ${required} })();` : source;
  return startStack(text, { ...options, commonjs, env: { DO_NOT_TRACK: '1', ...options.env } });
}

const SHOP = `
  import { getClient } from 'reqsight';
  import { GraphQLError } from 'graphql';
  const typeDefs = \`
    type Line { price: Int }
    type Query { order(id: String): String, lines: [Line], admin: String, count: Int, plain: String }
    type Mutation { pay(card: String, cvc: Int): Boolean }
    type Subscription { ticks(card: String): Int }\`;
  const resolvers = {
    Query: {
      async order(_, { id }) {
        await new Promise(setImmediate);
        getClient().trackTrace({ message: 'looking up ' + id.slice(0, 6) });
        return id;
      },
      lines: () => [{}, {}, {}],
      admin() { throw new GraphQLError('Sign in', { extensions: { code: 'UNAUTHENTICATED' } }); },
      plain() { throw new GraphQLError('Sold out'); },
      count: () => 'many',
    },
    Line: { price() { throw new RangeError('no price'); } },
    Mutation: { pay(_, { card }) { throw new Error('the ledger refused ' + card); } },
    Subscription: {
      ticks: {
        async *subscribe() { yield 1; },
        resolve(_, { card }) { throw new Error('no tick for ' + card); },
      },
    },
  };
  function context(tenant) {
    if (tenant === 'down') throw new Error('no session store');
    if (tenant) throw new GraphQLError('Sign in', { extensions: { code: 'UNAUTHENTICATED', http: { status: 401 } } });
    return {};
  }`;

const APOLLO = (plugin) => `
  import { ApolloServer } from '@apollo/server';
  import { ApolloServerPluginUsageReportingDisabled, ApolloServerPluginSchemaReportingDisabled } from '@apollo/server/plugin/disabled';
  ${plugin ? "import { apolloPlugin } from 'reqsight/graphql';" : ''}
  ${SHOP}
  const apollo = new ApolloServer({
    typeDefs, resolvers, allowBatchedHttpRequests: true, stopOnTerminationSignals: false,
    plugins: [
      ApolloServerPluginUsageReportingDisabled(), ApolloServerPluginSchemaReportingDisabled(),
      ${plugin ? `apolloPlugin(${plugin})` : ''}
    ],
  });
  const options = { context: async ({ req }) => context(req.headers.tenant) };`;

/** `plugin` is the source of the explicit plugin's options, if the app has one. */
export const SERVERS = {
  '@apollo/server': (plugin, versions) => `
    import express from 'express';
    import { expressMiddleware } from '${versions === 'oldest' ? '@apollo/server/express4' : '@as-integrations/express5'}';
    ${plugin ? "import { aiMiddleware } from 'reqsight/express';" : ''}
    ${APOLLO(plugin)}
    await apollo.start();
    const app = express();
    ${plugin ? 'app.use(aiMiddleware());' : ''}
    app.use('/graphql', express.json(), expressMiddleware(apollo, options));
    app.get('/page', async (req, res) => res.json(await apollo.executeOperation({ query: 'query Inner { lines { price } }' })));
    app.listen(${LISTEN});`,
  'graphql-yoga': (plugin) => `
    import { createServer } from 'node:http';
    import { createSchema, createYoga } from 'graphql-yoga';
    ${plugin ? "import { yogaPlugin } from 'reqsight/graphql';\nimport { aiHandler } from 'reqsight/http';" : ''}
    ${SHOP}
    const faulty = { onParams({ request }) { if (request.headers.has('faulty')) throw new Error('a plugin broke'); } };
    const yoga = createYoga({
      schema: createSchema({ typeDefs, resolvers }), batching: true, logging: false,
      context: ({ request }) => context(request.headers.get('tenant')),
      plugins: [${plugin ? `yogaPlugin(${plugin}),` : ''} faulty],
    });
    async function handler(req, res) {
      if (req.url !== '/page') return yoga(req, res);
      const response = await yoga.fetch('http://yoga/graphql?query=query Inner { lines { price } }');
      res.end(await response.text());
    }
    createServer(${plugin ? 'aiHandler' : ''}(handler)).listen(${LISTEN});`,
  mercurius: (plugin) => `
    import Fastify from 'fastify';
    import mercurius from 'mercurius';
    ${plugin ? "import { mercuriusPlugin } from 'reqsight/graphql';\nimport { aiPlugin } from 'reqsight/fastify';" : ''}
    ${plugin ? "import { withTelemetry } from 'reqsight/pino';" : ''}
    ${SHOP}
    const app = Fastify({ logger: ${plugin ? 'withTelemetry' : ''}({ stream: { write() {} } }) });
    ${plugin ? 'await app.register(aiPlugin);' : ''}
    app.register(${plugin ? `mercuriusPlugin(mercurius, ${plugin})` : 'mercurius'}, {
      schema: typeDefs, resolvers, allowBatchedQueries: true, subscription: { fullWsTransport: true }, jit: 1,
      context: (request) => context(request.headers.tenant),
    });
    app.get('/page', (request, reply) => reply.graphql('query Inner { lines { price } }'));
    await app.listen({ port: 0, host: '127.0.0.1' });
    console.log('port', app.server.address().port);`,
};

export const APOLLO_STANDALONE = (plugin) => `
  import { startStandaloneServer } from '@apollo/server/standalone';
  ${APOLLO(plugin)}
  const { url } = await startStandaloneServer(apollo, { ...options, listen: { port: 0, host: '127.0.0.1' } });
  console.log('port', new URL(url).port);`;

export const GRAPHQL_HTTP = (isExplicit) => `
  import { createServer } from 'node:http';
  import { buildSchema, execute, graphql } from 'graphql';
  import { createHandler } from 'graphql-http/lib/use/http';
  ${isExplicit ? "import { trackExecute } from 'reqsight/graphql';\nimport { aiHandler } from 'reqsight/http';" : ''}
  ${SHOP}
  const schema = buildSchema(typeDefs);
  const rootValue = { order: (args) => resolvers.Query.order({}, args), pay: (args) => resolvers.Mutation.pay({}, args) };
  const serve = createHandler({ schema, rootValue, ${isExplicit ? 'execute: trackExecute(execute)' : ''} });
  const page = (res) => graphql({ schema, rootValue, source: 'mutation Inner { pay }' }).then(() => res.end());
  createServer(${isExplicit ? 'aiHandler' : ''}((req, res) => (req.url === '/page' ? page(res) : serve(req, res)))).listen(${LISTEN});`;

/** Sums up the trace of an answer: its request items, and then its exceptions. */
export function outcomeOf(collector, { traceId }) {
  const inTrace = (items) => items.filter((item) => item.operationId === traceId);
  return [
    ...inTrace(collector.requests()).map(
      ({ name, success }) => `${name}: ${success ? 'ok' : 'failed'}`,
    ),
    ...inTrace(collector.exceptions()).map(({ exceptions: [{ message }] }) => message),
  ];
}

export const leaksOf = (collector) =>
  collector.items
    .map((item) => JSON.stringify(item.envelope))
    .filter((text) => text.includes(SECRET));
