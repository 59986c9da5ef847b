/**
 * For each route: the items that a request gives, the requests in a burst, the framework that it
 * runs on unless told otherwise, and whether the app has PostgreSQL, Redis and pino.
 */
export const SCENARIOS = {
  stack: { items: 7, burst: 1000, framework: 'express', hasStack: true },
  plain: { items: 1, burst: 4000 },
  fetch: { items: 2, burst: 1000, framework: 'fastify' },
  sql: { items: 6, burst: 1000, framework: 'fastify', hasStack: true },
  redis: { items: 6, burst: 1000, framework: 'fastify', hasStack: true },
  log: { items: 6, burst: 1000, framework: 'fastify', hasStack: true },
};
