import { baggageEntryMetadataFromString, context, propagation } from '@opentelemetry/api';
import express from 'express';
import { currentOperation, withScope } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { listen } from '../support/servers.js';
import { startBridge } from './support.js';

const startEcho = () => listen((req, res) => res.end(req.headers.baggage));
const baggageSentTo = async ({ url }) => (await fetch(url)).text();

function withEntry(key, entry, work) {
  const baggage = propagation.getActiveBaggage() ?? propagation.createBaggage();
  return context.with(propagation.setBaggage(context.active(), baggage.setEntry(key, entry)), work);
}

test('baggage reaches a call wherever it is set, and no call beside it', async () => {
  const { client, tracer } = await startBridge({ outgoing: true });
  const echo = await startEcho();
  const layers = {
    nothing: (work) => work(),
    operation: (work) => client.operation({ name: 'job' }, work),
    scope: (work) => withScope({ a: 1 }, work),
    span: (work) => tracer.startActiveSpan('step', (span) => work().finally(() => span.end())),
  };
  const places = Object.keys(layers).flatMap((outer) =>
    Object.keys(layers).map((inner) => [outer, inner]),
  );
  const sent = places.map(([outer, inner]) =>
    layers[outer](() =>
      Promise.all([
        withEntry(outer, { value: inner }, () => layers[inner](() => baggageSentTo(echo))),
        baggageSentTo(echo),
      ]),
    ),
  );
  expect(await Promise.all(sent)).toEqual(places.map((place) => [place.join('='), '']));
});

test("a caller's metadata can be read, and goes on when an entry is added", async () => {
  const { client } = await startBridge();
  const echo = await startEcho();
  const seen = {};
  const app = express().use(aiMiddleware({ client }));
  app.get('/', async (_req, res) => {
    const { value, metadata } = propagation.getActiveBaggage().getEntry('plan');
    seen.entry = [value, String(metadata)];
    const entry = { value: 'a b', metadata: baggageEntryMetadataFromString('hops=1') };
    await withEntry('tenant', entry, async () => {
      seen.call = await baggageSentTo(echo);
      seen.headers = currentOperation().traceHeaders().baggage;
    });
    res.end();
  });
  await call((await listen(app)).url, { headers: { baggage: 'plan=gold%21; ttl = 60;pii' } });
  const header = 'plan=gold!;ttl=60;pii,tenant=a%20b;hops=1';
  expect(seen).toEqual({ entry: ['gold!', 'ttl=60;pii'], call: header, headers: header });
});

test('metadata that a header cannot hold is left out, and its entry is kept', async () => {
  await startBridge();
  const metadata = baggageEntryMetadataFromString('a,admin=1;kept;b\r\nx: y');
  const headers = {};
  withEntry('plan', { value: 'gold', metadata }, () =>
    propagation.inject(context.active(), headers),
  );
  expect(headers).toEqual({ baggage: 'plan=gold;kept' });
});
