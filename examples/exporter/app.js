// A service that sends its telemetry to receiver.js. docs/exporters.md says how to run it.
import express from 'express';
import { configure } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { webhookExporter } from './webhook.js';

const { PORT = 3000, WEBHOOK_URL = 'http://127.0.0.1:3001' } = process.env;
const client = configure({ roleName: 'orders', exporters: [webhookExporter(WEBHOOK_URL)] });

const app = express();
app.use(aiMiddleware());
app.get('/orders/:id', (req, res) => {
  client.trackEvent({ name: 'order viewed', properties: { order: req.params.id } });
  res.json({ id: req.params.id });
});

const server = app.listen(PORT, '127.0.0.1', () => {
  console.log(`Try http://127.0.0.1:${server.address().port}/orders/7`);
});
