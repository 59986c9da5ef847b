import { instrument } from 'reqsight/mongodb';
import { beforeAll, describe, expect, test } from 'vitest';
import { MONGOD, startMongod } from '../drivers/mongod.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { install } from './install.js';
import { startStack } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

install('mongodb-6');

const VALUE = 'private-value';
let mongod;
let databases = 0;

const prelude = () => `
  import assert from 'node:assert';
  import { once } from 'node:events';
  import { MongoClient } from 'mongodb';
  import mongoose, { createConnection } from 'mongoose';
  import { configure } from 'reqsight';
  import { instrument } from 'reqsight/mongodb';
  ${TEN_AT_ONCE}
  const VALUE = '${VALUE}';
  const MONGO_URL = '${mongod.url}';
  const dbName = 'shop${++databases}';
  const options = { maxPoolSize: 1, authSource: 'admin', w: 1 };
  const schema = new mongoose.Schema({ email: String }, { autoCreate: false, autoIndex: false });
  const inOperation = (name, work) => getClient().operation({ name }, work);
`;

const everyForm = (isExplicit) => `${prelude()}
  const use = (target) => (${isExplicit} ? instrument(target) : target);
  const client = use(new MongoClient(MONGO_URL, options));
  const orders = client.db(dbName).collection('orders');
  await tenAtOnce('unconnected', (n) => orders.insertOne({ _id: n, note: VALUE }));
  await tenAtOnce('cursor', async () => {
    assert.equal((await orders.find({ note: { $in: [VALUE, 'b'] } }).batchSize(6).toArray()).length, 10);
  });
  await tenAtOnce('left cursor', async () => {
    for await (const _ of orders.aggregate([{ $match: { note: VALUE } }], { batchSize: 1 })) break;
  });
  await tenAtOnce('transaction', (n) => client.withSession((session) => session.withTransaction(() =>
    orders.updateOne({ _id: n }, { $set: { owners: { [VALUE]: 1 } } }, { session }))));
  await tenAtOnce('bulk', () => orders.bulkWrite([
    { insertOne: { document: { note: VALUE } } },
    { deleteOne: { filter: { note: 'none' } } },
  ]));

  // Streams that stay open poll the server, here several times.
  const watching = use(new MongoClient(MONGO_URL, { ...options, maxPoolSize: 2, monitorCommands: true }));
  await watching.connect();
  await watching.close();
  await watching.connect();
  await inOperation('watch', async () => {
    const stream = watching.db(dbName).collection('orders').watch([], { maxAwaitTimeMS: 5 });
    const changed = once(stream, 'change');
    for (let replies = 0; replies < 4; replies++) await once(watching, 'commandSucceeded');
    await orders.insertOne({ note: VALUE });
    await changed;
  });

  use(mongoose);
  const Customer = mongoose.model('Customer', schema);
  const buffered = Promise.all([
    tenAtOnce('buffered save', () => new Customer({ email: VALUE }).save()),
    tenAtOnce('buffered find', () => Customer.find({ email: VALUE })),
    tenAtOnce('buffered cursor', () => Customer.find().cursor().next()),
    tenAtOnce('buffered aggregate', () => Customer.aggregate([{ $match: {} }]).cursor().next()),
  ]);
  await new Promise(setImmediate);
  await inOperation('connect', () => mongoose.connect(MONGO_URL, { ...options, dbName }));
  await buffered;
  await tenAtOnce('model', async () => {
    const customer = await Customer.create({ email: VALUE });
    await Customer.findByIdAndUpdate(customer.id, { email: VALUE });
  });
  const other = createConnection(MONGO_URL, options);
  const Tenant = other.useDb(dbName).model('Tenant', schema);
  await tenAtOnce('other connection', () => Tenant.deleteMany({ email: VALUE }));
  await client.close();
  await exit();
`;

const EXPECTED = {
  unconnected: ['insert orders'],
  cursor: ['find orders', 'getMore orders'],
  'left cursor': ['aggregate orders', 'killCursors orders'],
  transaction: ['update orders', 'commitTransaction'],
  bulk: ['insert orders', 'delete orders'],
  'buffered save': ['insert customers'],
  'buffered find': ['find customers'],
  'buffered cursor': ['find customers'],
  'buffered aggregate': ['aggregate customers'],
  model: ['insert customers', 'findAndModify customers'],
  'other connection': ['delete tenants'],
};

const itemsOf = (collector, name) =>
  collector.dependencies().filter((item) => item.operationName === name);

describe.runIf(MONGOD)('MongoDB', () => {
  beforeAll(async () => {
    mongod = await startMongod();
    return mongod.stop;
  }, 60_000);

  describe.for(['oldest', 'mongodb-6', 'newest'])('%s', (versions) => {
    test.for([
      ['register', '--import', false],
      ['instrument()', null, true],
    ])('%s records each command once, under its own request', async ([, flag, isExplicit]) => {
      const collector = await finish(await startStack(everyForm(isExplicit), { versions, flag }));
      expectTenOf(collector, EXPECTED);
      const others = collector.dependencies().filter((item) => !EXPECTED[item.operationName]);
      expect(others.map((item) => `${item.operationName}: ${item.name}`)).toEqual([
        'watch: aggregate orders',
        'watch: insert orders',
      ]);
      expect(itemsOf(collector, 'cursor')[0]).toMatchObject({
        type: 'mongodb',
        target: `${mongod.host}|shop${databases}`,
        data: expect.stringContaining('{"find":"orders","filter":{"note":{"$in":["?"]}}'),
      });
      expect(collector.dependencies().filter((item) => !item.success)).toEqual([]);
      expect(JSON.stringify(collector.items)).not.toMatch(/private-value|letmein/);
    });

    test('failures have their code, and a duplicate value stays in the process', async () => {
      const otlp = await startOtlpCollector();
      const source = `${prelude()}
        const fail = (name, work) => inOperation(name, work).then(() => process.exit(2), () => {});
        const client = new MongoClient(MONGO_URL, { ...options, appName: dbName, retryReads: true });
        const orders = client.db(dbName).collection('orders');
        await orders.insertOne({ _id: VALUE });
        await fail('duplicate', () => orders.insertOne({ _id: VALUE }));
        await fail('bulk', () => orders.insertMany([{ _id: 1 }, { _id: VALUE }]));
        for (const write of [() => orders.insertOne({ _id: VALUE }), () => orders.insertMany([{ _id: VALUE }])]) {
          await write().catch((error) => {
            getClient().trackTrace({ message: 'spread', properties: { ...error } });
            getClient().trackTrace({ message: 'nested', properties: { error: { ...error } } });
          });
        }
        await fail('operator', () => orders.findOne({ a: { $unknown: 1 } }));
        await fail('concern', () => orders.insertOne({}, { writeConcern: { w: 2 } }));
        await fail('client bulk', async () => client.bulkWrite([
          { namespace: orders.namespace, name: 'insertOne', document: { _id: VALUE } },
        ]));
        await client.db('admin').command({
          configureFailPoint: 'failCommand',
          mode: { times: 1 },
          data: { failCommands: ['find'], closeConnection: true, appName: dbName },
        });
        await inOperation('retry', () => orders.findOne());
        await fail('no server', () => {
          const hasty = new MongoClient(MONGO_URL, { ...options, serverSelectionTimeoutMS: 500 });
          return hasty.db(dbName).collection('orders').findOne({}, { readPreference: 'secondary' });
        });
        const gone = (await import('node:net')).createServer((socket) => socket.destroy());
        await once(gone.listen(0, '127.0.0.1'), 'listening');
        await fail('down', () =>
          MongoClient.connect('mongodb://127.0.0.1:' + gone.address().port, { serverSelectionTimeoutMS: 50 }));
        await exit();
      `;
      const env = { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url };
      const collector = await finish(await startStack(source, { versions, env }));
      const expected = {
        duplicate: ['insert orders 11000 false'],
        bulk: ['insert orders 11000 false'],
        operator: ['find orders 2 false'],
        concern: ['insert orders 100 false'],
        'client bulk': versions === 'oldest' ? [] : ['bulkWrite 11000 false'],
        retry: ['find orders MongoNetworkError false', 'find orders 0 true'],
        'no server': ['CONNECT MongoServerSelectionError false'],
        down: ['CONNECT MongoServerSelectionError false'],
      };
      const outcomes = (name) =>
        itemsOf(collector, name).map((item) => `${item.name} ${item.resultCode} ${item.success}`);
      expect(Object.keys(expected).map(outcomes)).toEqual(Object.values(expected));
      expect(collector.exceptions()[0].exceptions[0].message).toContain('dup key: { REDACTED }');
      expect(collector.traces()).toHaveLength(4);
      expect(JSON.stringify([collector.items, otlp.items])).not.toContain(VALUE);
      const spans = otlp.spans().filter(({ name }) => name === 'insert orders');
      expect(spans[1].attributes).toMatchObject({
        'db.system.name': 'mongodb',
        'db.namespace': `shop${databases}`,
        'db.collection.name': 'orders',
        'db.operation.name': 'insert',
        'db.query.text': expect.stringContaining('{"insert":"orders","documents":["?"]'),
        'db.response.status_code': '11000',
      });
    });
  });

  test('either name disables Mongoose, and a later instrument() applies its options once', async () => {
    const source = `${prelude()}
      const orders = new MongoClient(MONGO_URL, options).db(dbName).collection('orders');
      await mongoose.connect(MONGO_URL, { ...options, dbName });
      const Customer = mongoose.model('Customer', schema);
      const useBoth = (name) => inOperation(name, async () => {
        await Customer.find({ email: 'ann' });
        await orders.distinct('state');
      });
      await useBoth('mongoose');
      configure({ disabledIntegrations: ['mongodb'] });
      await useBoth('mongodb');
      configure({ disabledIntegrations: [] });
      instrument(await import('mongoose'), { statements: 'full' });
      await useBoth('explicit');
      await exit();
    `;
    const env = { REQSIGHT_DISABLED_INTEGRATIONS: 'mongoose' };
    const collector = await finish(await startStack(source, { env }));
    expect(collector.dependencies()).toMatchObject([
      { operationName: 'mongoose', name: 'distinct orders' },
      { operationName: 'explicit', data: expect.stringContaining('"filter":{"email":"ann"}') },
      { operationName: 'explicit', data: expect.stringContaining('"key":"?"') },
    ]);
  });

  test('a CommonJS app is tracked, and its last call is sent at SIGTERM', async () => {
    const source = `
      const mongoose = require('mongoose');
      mongoose.connect('${mongod.url}');
      const server = require('node:http').createServer(async (req, res) => {
        res.end(JSON.stringify(await mongoose.connection.collection('orders').findOne()));
      }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));
    `;
    const app = await startStack(source, { commonjs: true, flag: '--require' });
    const { traceId } = await app.ask('GET /');
    await app.stop();
    expect(app.collector.dependencies()).toMatchObject([
      { name: 'find orders', operationId: traceId },
    ]);
  });
});

test('instrument() refuses what it does not know', () => {
  expect(() => instrument({})).toThrow('pass a MongoClient, mongoose or a Mongoose connection');
  expect(() => instrument(Promise.resolve())).toThrow('await the promise first');
});
