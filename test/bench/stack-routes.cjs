// Routes that use PostgreSQL, Redis and pino. The queries read PostgreSQL's own tables, so the
// database needs no set-up.
const { devNull } = require('node:os');

const SELECT_ORDER = 'SELECT oid, typname FROM pg_type WHERE oid = $1';
const SELECT_LINES = 'SELECT attname, attnum FROM pg_attribute WHERE attrelid = $1 LIMIT 3';
const unchanged = (target) => target;

/** One call's cost is lost in the noise, so the routes for a single library make five. */
const fiveTimes = (call) => async (id) => {
  for (let count = 0; count < 5; count++) await call(id);
  return { id };
};

module.exports = function stackRoutes({ integrate = unchanged }, upstream) {
  const [{ Pool }, Redis, pino] = ['pg', 'ioredis', 'pino'].map((name) => require(name));
  // The app is idle while the other contenders run, and must not reconnect for each burst.
  const settings = { host: '127.0.0.1', user: 'root', database: 'test', idleTimeoutMillis: 0 };
  const pool = integrate(new Pool(settings), 'pg');
  const redis = integrate(new Redis({ host: '127.0.0.1' }), 'redis');
  const logger = pino(integrate({ name: 'orders' }, 'pino'), pino.destination(devNull));
  return {
    async '/stack/:id'(id) {
      logger.info({ orderId: id }, 'loading the order');
      const cached = await redis.get(`order:${id}`);
      const order = await pool.query(SELECT_ORDER, [25]);
      const lines = await pool.query(SELECT_LINES, [1247]);
      const stock = await (await fetch(`${upstream}/stock/${id}`)).json();
      logger.info({ orderId: id, lines: lines.rowCount, cached: cached !== null }, 'order loaded');
      return { id, order: order.rows[0], stock };
    },
    '/sql/:id': fiveTimes(() => pool.query(SELECT_ORDER, [25])),
    '/redis/:id': fiveTimes((id) => redis.get(`order:${id}`)),
    '/log/:id': fiveTimes((id) => logger.info({ orderId: id }, 'loading the order')),
  };
};
