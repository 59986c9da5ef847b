import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createInstrumenter } from 'reqsight/azure-sdk';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { MARKER, uniqueName } from '../drivers/support.js';
import { tempFolder } from '../support/child.js';
import { install } from './install.js';
import { startServiceBusMock } from './service-bus-mock.js';
import { canRun, startStack } from './support.js';
import { expectTenOf, finish } from './ten-at-once.js';

install('azure');

const ACCOUNT_KEY = Buffer.from('a key for tests').toString('base64');

/** Runs `body` with each of `imports` loaded, and after it sends all and exits. */
function start(imports, body, { isExplicit = false, ...options } = {}) {
  const all = {
    reqsight: 'reqsight',
    forAzure: 'reqsight/azure-sdk',
    tracing: '@azure/core-tracing',
    ...imports,
  };
  const load = ([name, from]) =>
    options.commonjs
      ? `const ${name} = require('${from}');`
      : `import * as ${name} from '${from}';`;
  const source = `${Object.entries(all).map(load).join('\n')}
    (async () => {
      if (${isExplicit}) tracing.useInstrumenter(forAzure.createInstrumenter());
      const client = reqsight.getClient();
      const inOperation = (name, fn) => client.operation({ name }, fn);
      const tenAtOnce = (name, fn) =>
        Promise.all(Array.from({ length: 10 }, (_, index) => inOperation(name, () => fn(index))));
      ${body}
      await client.flush();
      process.exit();
    })();`;
  return startStack(source, options);
}

const named = (items, name) => items.filter((item) => item.name === name);
const under = (items, { id }) => items.filter((item) => item.parentId === id);
const names = (items) => items.map((item) => item.name).sort();

const ROUTES = [
  ['register', {}],
  ['register in CommonJS', { flag: '--require', commonjs: true }],
  ['useInstrumenter()', { flag: null, isExplicit: true }],
  ['both', { isExplicit: true, commonjs: true }],
];

describe('Blob Storage, on Azurite', () => {
  let azurite;
  let host;
  const cleanUps = [];
  beforeAll(async () => {
    const main = join(ROOT, 'test/stacks/azure/node_modules/azurite/dist/src/blob/main.js');
    const flags = '--disableTelemetry --inMemoryPersistence --silent --skipApiVersionCheck';
    azurite = spawn(
      process.execPath,
      [main, ...`${flags} --blobHost 127.0.0.1 --blobPort 0`.split(' ')],
      {
        cwd: tempFolder({}, (cleanUp) => cleanUps.push(cleanUp)),
        env: { AZURITE_ACCOUNTS: `shop:${ACCOUNT_KEY}` },
        stdio: ['ignore', 'pipe', 'inherit'],
      },
    );
    for await (const line of createInterface(azurite.stdout)) {
      host = /listens on http:\/\/(\S+)/.exec(line)?.[1];
      if (host) return;
    }
    throw new Error('Azurite did not start');
  });
  afterAll(async () => {
    if (azurite.kill('SIGKILL')) await once(azurite, 'exit');
    for (const cleanUp of cleanUps) cleanUp();
  });

  test.for(ROUTES)('is tracked by %s', async ([, options]) => {
    const app = await start(
      { blob: '@azure/storage-blob', http: 'node:http' },
      `const key = new blob.StorageSharedKeyCredential('shop', '${ACCOUNT_KEY}');
      const url = 'http://${host}/shop/${uniqueName().replace('_', '')}';
      const container = new blob.ContainerClient(url, key, { agent: new http.Agent({ maxSockets: 1 }) });
      await container.create();
      await tenAtOnce('upload', (index) =>
        container.getBlockBlobClient(index + '.txt').uploadData(Buffer.from('${MARKER}')));
      await inOperation('again', () => container.createIfNotExists());
      await inOperation('missing', () => container.getBlobClient('none').download().catch(() => {}));
      const signed = await container.getBlobClient('0.txt').generateSasUrl({
        permissions: blob.BlobSASPermissions.parse('r'),
        expiresOn: new Date(Date.now() + 600_000),
      });
      await inOperation('signed', () => new blob.BlobClient(signed).downloadToBuffer());
      console.log(new URL(signed).searchParams.get('sig'));`,
      options,
    );
    const { code, stdout, stderr } = await app.child.exited;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const { collector } = app;
    const calls = collector.dependencies();
    const callsOf = (name) => under(calls, named(collector.requests(), name)[0]);

    expectTenOf(collector, { upload: ['BlockBlobClient-uploadData'] });
    const uploads = named(calls, 'BlockBlobClient-uploadData');
    for (const upload of uploads) {
      expect(upload).toMatchObject({
        type: 'InProc | Microsoft.Storage',
        target: host,
        success: true,
      });
      expect(under(calls, upload)).toMatchObject([{ resultCode: '201' }]);
    }
    expect(new Set(uploads.map((upload) => under(calls, upload)[0].data)).size).toBe(10);

    expect(callsOf('again')).toMatchObject([
      { name: 'ContainerClient-createIfNotExists', success: true },
    ]);
    expect(under(calls, callsOf('again')[0])).toMatchObject([{ resultCode: '409' }]);
    expect(callsOf('missing')).toMatchObject([{ success: false, resultCode: 'BlobNotFound' }]);
    expect(collector.exceptions()).toEqual([]);

    expect(names(callsOf('signed'))).toEqual(['BlobClient-downloadToBuffer']);
    const signedCalls = under(calls, callsOf('signed')[0]).map((item) => item.data);
    expect(signedCalls).toEqual(Array(2).fill(expect.stringContaining('sig=REDACTED')));
    const exported = JSON.stringify(collector.items);
    for (const secret of [MARKER, stdout.trim(), encodeURIComponent(stdout.trim())])
      expect(exported).not.toContain(secret);
  });
});

describe('Service Bus, on an AMQP mock', () => {
  test.for(ROUTES)('is tracked by %s', async ([, options]) => {
    const broker = await startServiceBusMock();
    const app = await start(
      { bus: '@azure/service-bus' },
      `const broker = new bus.ServiceBusClient('${broker.connectionString}');
      const orders = broker.createSender('orders');
      const message = (index) => ({ body: { index, note: '${MARKER}' } });
      await tenAtOnce('send', (index) => orders.sendMessages(message(index)));
      await inOperation('list', () => orders.sendMessages([message(10), message(11)]));
      await inOperation('batch', async () => {
        const batch = await orders.createMessageBatch();
        batch.tryAddMessage(message(12));
        await new Promise(setImmediate);
        await orders.sendMessages(batch);
      });
      await inOperation('foreign', () =>
        orders.sendMessages({ ...message(13), applicationProperties: { 'Diagnostic-Id': 7 } }));
      await inOperation('refused', () => broker.createSender('full').sendMessages(message()).catch(() => {}));

      let left = 14;
      await new Promise((resolve) => {
        const countSettled = (item) => {
          if (/complete|abandon/.test(item.name) && --left === 0) resolve();
        };
        reqsight.configure({ hooks: [countSettled] });
        inOperation('subscribe', () => broker.createReceiver('orders').subscribe({
          async processMessage({ body: { index } }) {
            await new Promise(setImmediate);
            client.trackEvent({ name: 'handled ' + index });
            if (index === 12) throw new RangeError('out of stock');
          },
          async processError() {},
        }, { maxConcurrentCalls: 4 }));
      });

      await inOperation('notify', () => broker.createSender('notes').sendMessages(message()));
      const notes = broker.createReceiver('notes');
      await inOperation('poll', async () => {
        const [note] = await notes.receiveMessages(1);
        await notes.completeMessage(note);
        await notes.receiveMessages(1, { maxWaitTimeInMs: 1 });
      });`,
      options,
    );
    const collector = await finish(app);
    const requests = collector.requests();
    const calls = collector.dependencies();
    const callsOf = (name) => under(calls, named(requests, name)[0]);
    const handlerOf = (index) => {
      const [event] = named(collector.events(), `handled ${index}`);
      return requests.find((item) => item.id === event.parentId);
    };
    expect(JSON.stringify(collector.items)).not.toContain(MARKER);

    expectTenOf(collector, { send: ['ServiceBusSender.send'] });
    for (const operation of named(requests, 'send')) {
      const [send] = under(calls, operation);
      expect(send).toMatchObject({
        type: 'Queue Message | Microsoft.ServiceBus',
        target: '127.0.0.1/orders',
      });
      const ids = broker.received.map((message) => message.application_properties['Diagnostic-Id']);
      expect(ids).toContainEqual(expect.stringContaining(`00-${send.operationId}-${send.id}-`));
      const handlers = under(requests, send);
      expect(handlers).toMatchObject([
        { name: 'process orders', operationId: send.operationId, success: true },
      ]);
      expect(handlers[0].measurements.timeSinceEnqueued).toBeGreaterThanOrEqual(0);
      expect(names(under(calls, handlers[0]))).toEqual(['ServicebusReceiver.complete']);
    }
    expect(names(callsOf('list'))).toEqual(['ServiceBusSender.send']);
    expect([handlerOf(10).parentId, handlerOf(11).parentId]).toEqual(
      Array(2).fill(callsOf('list')[0].id),
    );

    expect(names(callsOf('batch'))).toEqual(['ServiceBusSender.send', 'message']);
    expect(handlerOf(12)).toMatchObject({
      parentId: named(calls, 'message')[0].id,
      success: false,
    });
    expect(collector.exceptions()).toMatchObject([{ parentId: handlerOf(12).id }]);
    expect(names(under(calls, handlerOf(12)))).toEqual(['ServicebusReceiver.abandon']);

    expect(handlerOf(13).parentId).toBeUndefined();
    expect(names(under(calls, handlerOf(13)))).toEqual(['ServicebusReceiver.complete']);
    expect(callsOf('subscribe')).toEqual([]);
    expect(callsOf('refused')).toMatchObject([{ success: false, resultCode: 'QuotaExceeded' }]);

    expect(names(callsOf('poll'))).toEqual(['ServicebusReceiver.complete', 'receive notes']);
    const [receive] = named(calls, 'receive notes');
    expect(receive.properties['_MS.links']).toContain(callsOf('notify')[0].id);
  });
});

const ONE_SPAN = `
  const sdk = tracing.createTracingClient({ namespace: 'Microsoft.Shop', packageName: 'shop' });
  await inOperation('order', () => sdk.withSpan('Shop.buy', {}, () => {}));`;

describe('the hook', () => {
  const versions = 'azure';

  test.for(['core-tracing-oldest', 'core-tracing-newest'].filter((name) => canRun(versions, name)))(
    'is filled in each copy, such as %s',
    async (name) => {
      const both = `${ONE_SPAN} { const tracing = other; ${ONE_SPAN} }`;
      const collector = await finish(await start({ other: name }, both, { versions }));
      expect(names(collector.dependencies())).toEqual(['Shop.buy', 'Shop.buy']);
    },
  );

  const OTEL = `
    const otel = require('@azure/opentelemetry-instrumentation-azure-sdk').createAzureSdkInstrumentation();
    const { trace } = require('@opentelemetry/api');
    const startSpan = (name) => (console.log('otel', name), trace.wrapSpanContext({}));
    trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan }) });`;
  const LEFT = /^.*another, such as OpenTelemetry's, has that place.*\n$/;

  test.for([
    ['before register', ['./otel.cjs', '@azure/core-tracing', 'reqsight/register']],
    ['after register', ['reqsight/register', './otel.cjs']],
  ])('stays with OpenTelemetry, with a warning, when that comes %s', async ([, preloads]) => {
    const { child, collector } = await start({}, ONE_SPAN, {
      versions,
      commonjs: true,
      flag: null,
      files: { 'otel.cjs': OTEL },
      env: { NODE_OPTIONS: preloads.map((file) => `--require ${file}`).join(' ') },
    });
    expect(await child.exited).toMatchObject({
      code: 0,
      stdout: 'otel Shop.buy\n',
      stderr: expect.stringMatching(LEFT),
    });
    expect(collector.dependencies()).toEqual([]);
  });

  test('warns when the app gives it to us after OpenTelemetry', async () => {
    const { child, collector } = await start({}, ONE_SPAN, {
      versions,
      commonjs: true,
      flag: null,
      isExplicit: true,
      files: { 'otel.cjs': OTEL },
      env: { NODE_OPTIONS: '--require ./otel.cjs' },
    });
    expect(await child.exited).toMatchObject({
      code: 0,
      stdout: '',
      stderr: expect.stringMatching(/has replaced another/),
    });
    expect(names(collector.dependencies())).toEqual(['Shop.buy']);
  });

  test('records nothing and gives way quietly once disabled', async () => {
    const body = `reqsight.configure({ disabledIntegrations: ['azure-sdk'] });
      ${ONE_SPAN}
      tracing.useInstrumenter({ startSpan() {} });`;
    expect((await finish(await start({}, body))).dependencies()).toEqual([]);
  });

  test('reports to the given client, also under register', async () => {
    const body = `const own = reqsight.createClient({ roleName: 'storage' });
      tracing.useInstrumenter(forAzure.createInstrumenter({ client: own }));
      ${ONE_SPAN}
      await own.flush();`;
    const collector = await finish(await start({}, body));
    expect(collector.dependencies()).toMatchObject([{ name: 'Shop.buy', role: 'storage' }]);
    expect(() => createInstrumenter({ client: {} })).toThrow(/options\.client/);
  });
});
