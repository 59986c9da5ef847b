import { expect, test } from 'vitest';
import { startStack } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

const APP = `
  import grpc from '@grpc/grpc-js';
  import { currentOperation } from 'reqsight';
  ${TEN_AT_ONCE}
  const method = (name) => ({
    path: '/shop.Stock/' + name,
    requestSerialize: Buffer.from, requestDeserialize: String,
    responseSerialize: Buffer.from, responseDeserialize: String,
  });
  const service = Object.fromEntries(['Count', 'Miss', 'Hang'].map((name) => [name, method(name)]));
  const server = new grpc.Server();
  let onHang = () => {};
  server.addService(service, {
    Count: ({ metadata }, done) => done(null, String(metadata.get('traceparent'))),
    Miss: (_, done) => done({ code: grpc.status.NOT_FOUND }),
    Hang: () => onHang(),
  });
  const port = await new Promise((resolve) => server.bindAsync(
    '127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound)));
  const Stock = grpc.makeGenericClientConstructor(service);
  const stock = new Stock('127.0.0.1:' + port, grpc.credentials.createInsecure());
  const ask = (name, options = {}) => new Promise((resolve) => {
    const call = stock[name]('7', options, (_, reply) => resolve({ reply, seen: currentOperation() }));
    if (options.cancels) onHang = () => call.cancel();
  });

  // These wait in the channel's queues, since it has not connected yet.
  await tenAtOnce('order', async () => {
    const { reply, seen } = await ask('Count');
    if (seen !== currentOperation()) console.log('the callback ran in another operation');
    if (!reply.includes(seen.traceId)) console.log('the callee got', reply);
  });
  await getClient().operation({ name: 'failures' }, async () => {
    await ask('Miss');
    await ask('Hang', { deadline: Date.now() + 500 });
    await ask('Hang', { cancels: true });
  });
  await exit();
`;

test.each([
  ['under register', '--import'],
  ['with no preload', null],
])('gRPC calls have their caller and their status, %s', async (_, flag) => {
  const collector = await finish(await startStack(APP, { flag }));
  expectTenOf(collector, { order: ['shop.Stock/Count'] });
  expect(collector.dependencies().slice(9)).toMatchObject([
    { type: 'GRPC', resultCode: '0', success: true },
    { name: 'shop.Stock/Miss', resultCode: '5', success: false },
    { resultCode: '4', success: false },
    { resultCode: '1', success: false, properties: { failure: 'canceled' } },
  ]);
});

test.each(['node:http2', '@grpc/grpc-js'])('disabling %s leaves them untracked', async (name) => {
  const env = { REQSIGHT_DISABLED_INTEGRATIONS: name };
  const { child, collector } = await startStack(APP, { env });
  expect(await child.exited).toMatchObject({ code: 0, stderr: '' });
  expect(collector.dependencies()).toEqual([]);
});
