// The public edge, on Express. It calls the orders and stock services.
import express from 'express';
import { currentOperation, getClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { DEMO_OPTIONS } from './demo.js';

const { ORDERS_URL, STOCK_URL } = process.env;

const app = express();
app.use(aiMiddleware({ roleName: 'shop', ...DEMO_OPTIONS }));

const orderTotal = getClient().histogram('order total', { unit: 'EUR' });

const tenants = express.Router({ mergeParams: true });
tenants.use((req, _res, next) => {
  currentOperation()?.setProperty('tenant', req.params.tenant);
  next();
});

tenants.get('/products/:sku', async (req, res) => {
  const reply = await fetch(`${STOCK_URL}/stock/${encodeURIComponent(req.params.sku)}`);
  res.status(reply.status).send(await reply.text());
});

tenants.get('/orders', async (_req, res) => {
  const reply = await fetch(`${ORDERS_URL}/orders`);
  res.status(reply.status).json(await reply.json());
});

tenants.get('/orders/:id', async (req, res) => {
  const reply = await fetch(`${ORDERS_URL}/orders/${encodeURIComponent(req.params.id)}`);
  res.status(reply.status).json(await reply.json());
});

tenants.post('/checkout/:sku', async (req, res) => {
  const { sku, tenant } = req.params;
  const reply = await fetch(`${ORDERS_URL}/orders?sku=${encodeURIComponent(sku)}`, {
    method: 'POST',
  });
  const order = await reply.json();
  if (!reply.ok) {
    getClient().trackTrace({ message: `Checkout of ${sku} was given up`, severity: 'warning' });
    return res.status(502).json({ message: 'The order could not be placed' });
  }
  getClient().trackEvent({ name: 'checkout', measurements: { total: order.total } });
  orderTotal.record(order.total, { tenant });
  res.status(201).json(order);
});

app.use('/:tenant', tenants);

const server = app.listen(0, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
