import type { Integration } from '@reqsight/sdk';

/**
 * The packages that each chunk of the build has integrations for. Loading all chunks at start-up
 * would take twice as long, so each waits for one of its packages.
 */
const CHUNKS: Readonly<Record<string, readonly string[]>> = {
  express: ['express'],
  fastify: ['fastify'],
  koa: ['koa'],
  hono: ['hono'],
  nestjs: ['@nestjs/core'],
  'azure-functions': ['@azure/functions'],
  graphql: [
    '@apollo/server',
    'graphql-yoga',
    'mercurius',
    'graphql-http',
    'graphql',
    '@trpc/server',
  ],
  'node-http': ['@grpc/grpc-js'],
  pg: ['pg'],
  prisma: ['@prisma/client'],
  mysql2: ['mysql2'],
  mssql: ['mssql', 'tedious'],
  mongodb: ['mongodb', 'mongoose'],
  ioredis: ['ioredis', 'iovalkey'],
  redis: ['redis', '@redis/client'],
  amqplib: ['amqplib'],
  bullmq: ['bullmq'],
  'azure-sdk': ['@azure/core-tracing'],
  pino: ['pino'],
  loggers: ['winston', 'bunyan'],
};

/** Well-known clients that use neither HTTP nor a driver that we track. Each gets a warning. */
export const UNSUPPORTED: readonly Integration[] = (
  'mysql mariadb postgres oracledb sqlite3 better-sqlite3 cassandra-driver neo4j-driver ' +
  'memcached kafkajs nats mqtt'
)
  .split(' ')
  .map((name) => ({ name, setup: "getClient().operation({ kind: 'client', name, type }, call)" }));

export const PACKAGES: readonly string[] = [
  ...Object.values(CHUNKS).flat(),
  ...UNSUPPORTED.map(({ name }) => name),
];

/** The parts of the packages' names that few other packages have. */
export const PACKAGE_WORDS: readonly string[] = PACKAGES.flatMap((name) =>
  name.split(/[@/]/).filter((word) => !/^(?:|core|client|server|functions)$/.test(word)),
);

/** The packages that an app can import as ES modules. */
export const ESM_PACKAGES: readonly string[] =
  'hono @nestjs/core @apollo/server graphql-yoga graphql-http @trpc/server @prisma/client postgres'.split(
    ' ',
  );

/** Packages whose integration goes by another name. */
const INNER_PACKAGES = ['graphql', '@redis/client', '@azure/core-tracing'];

/** The names that can be disabled. */
export const NAMES: readonly string[] = [
  'fetch',
  'node:http',
  'node:http2',
  'azure-sdk',
  ...PACKAGES.filter((name) => !INNER_PACKAGES.includes(name)),
];

/** Loads the integrations that patch a package. This works only in the CommonJS build. */
export function integrationsFor(name: string): Integration[] {
  const chunk = Object.keys(CHUNKS).find((key) => CHUNKS[key]?.includes(name));
  const integrations = chunk
    ? Object.values<Integration>(require(`../chunks/integration-${chunk}.cjs`)).flat()
    : UNSUPPORTED;
  return integrations.filter((integration) => (integration.package ?? integration.name) === name);
}
