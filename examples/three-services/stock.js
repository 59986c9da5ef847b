// The last service, on Koa. It fails to reserve a product that is sold out.
import Router from '@koa/router';
import Koa from 'koa';
import { getClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/koa';
import { DEMO_OPTIONS } from './demo.js';
import { pool } from './pool.js';

const app = new Koa();
app.silent = true;
app.use(aiMiddleware({ roleName: 'stock', ...DEMO_OPTIONS }));

const inStock = getClient().gauge('in stock');

async function showProduct(ctx) {
  const { rows } = await pool.query('SELECT * FROM products WHERE sku = $1', [ctx.params.sku]);
  ctx.body = rows[0] ?? ctx.throw(404);
}

async function reserveProduct(ctx) {
  const { sku } = ctx.params;
  // The failure: this lacks `AND in_stock > 0`, so for an anvil it breaks the table's constraint.
  const update = 'UPDATE products SET in_stock = in_stock - 1 WHERE sku = $1 RETURNING *';
  const { rows } = await pool.query(update, [sku]).catch((cause) => {
    throw new Error('The reservation failed', { cause });
  });
  ctx.body = rows[0] ?? ctx.throw(404);
  inStock.set(rows[0].in_stock, { sku });
}

const router = new Router();
router.get('/stock/:sku', showProduct);
router.post('/stock/:sku/reservations', reserveProduct);
app.use(router.routes());

const server = app.listen(0, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
