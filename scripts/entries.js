/** Each public entry of the package, and the workspace file that it is built from. */
export const ENTRIES = {
  index: 'packages/sdk/src/public.ts',
  register: 'packages/register/src/public.ts',
  correlation: 'packages/correlation/src/public.ts',
  express: 'packages/express/src/public.ts',
  fastify: 'packages/fastify/src/public.ts',
  koa: 'packages/koa/src/public.ts',
  http: 'packages/node-http/src/public.ts',
  hono: 'packages/hono/src/public.ts',
  nestjs: 'packages/nestjs/src/public.ts',
  'azure-functions': 'packages/azure-functions/src/public.ts',
  graphql: 'packages/graphql/src/graphql.ts',
  trpc: 'packages/graphql/src/trpc.ts',
  pino: 'packages/pino/src/public.ts',
  winston: 'packages/loggers/src/winston.ts',
  bunyan: 'packages/loggers/src/bunyan.ts',
  pg: 'packages/drivers/src/pg.ts',
  mysql2: 'packages/drivers/src/mysql2.ts',
  redis: 'packages/drivers/src/redis.ts',
  amqplib: 'packages/drivers/src/amqplib.ts',
  mongodb: 'packages/drivers/src/mongodb.ts',
  mssql: 'packages/drivers/src/mssql.ts',
  bullmq: 'packages/drivers/src/bullmq.ts',
  'azure-sdk': 'packages/drivers/src/azure-sdk.ts',
  otel: 'packages/otel/src/public.ts',
  prometheus: 'packages/metrics-handler/src/index.ts',
  testing: 'packages/testing/src/index.ts',
};

const inPackages = (names, file) =>
  names.split(' ').map((name) => [name, `packages/${file(name)}`]);

/** The chunks that `packages/register/src/table.ts` loads on demand. They export only integrations. */
export const INTEGRATION_CHUNKS = Object.fromEntries([
  ...inPackages(
    'express fastify koa hono nestjs azure-functions node-http pino',
    (name) => `${name}/src/integration.ts`,
  ),
  ...inPackages('graphql loggers', (name) => `${name}/src/index.ts`),
  ...inPackages(
    'pg prisma mysql2 mssql mongodb ioredis redis amqplib bullmq azure-sdk',
    (name) => `drivers/src/integrations/${name}.ts`,
  ),
]);

/** The `reqsight` command, built as ESM only. */
export const BIN = 'packages/cli/src/bin.ts';
/** The process that `reqsight run` puts between itself and the app. */
export const SUPERVISOR = 'packages/cli/src/run/supervisor.ts';

/** What users import to get an entry. */
export function specifierOf(entry) {
  return entry === 'index' ? 'reqsight' : `reqsight/${entry}`;
}
