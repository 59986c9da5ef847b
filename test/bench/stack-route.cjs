// A route like those that users run: one Redis GET, two queries, one fetch and two log lines.
const { devNull } = require('node:os');

const SELECT_ORDER = 'SELECT oid, typname FROM pg_type WHERE oid = $1';
const SELECT_LINES = 'SELECT attname, attnum FROM pg_attribute WHERE attrelid = $1 LIMIT 3';
const unchanged = (target) => target;

/** The queries read PostgreSQL's own tables, so the database needs no set-up. */
module.exports = function stackRoute({ integrate = unchanged }, upstream) {
  const [{ Pool }, Redis, pino] = ['pg', 'ioredis', 'pino'].map((name) => require(name));
  const pool = integrate(new Pool({ host: '127.0.0.1', user: 'root', database: 'test' }), 'pg');
  const redis = integrate(new Redis({ host: '127.0.0.1' }), 'redis');
  const logger = pino(integrate({ name: 'orders' }, 'pino'), pino.destination(devNull));
  return async (id) => {
    logger.info({ orderId: id }, 'loading the order');
    const cached = await redis.get(`order:${id}`);
    const order = await pool.query(SELECT_ORDER, [25]);
    const lines = await pool.query(SELECT_LINES, [1247]);
    const stock = await (await fetch(`${upstream}/stock/${id}`)).json();
    logger.info({ orderId: id, lines: lines.rowCount, cached: cached !== null }, 'order loaded');
    return { id, order: order.rows[0], stock };
  };
};
