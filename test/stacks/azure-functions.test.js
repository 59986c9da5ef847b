import http from 'node:http';
import { aiHooks } from 'reqsight/azure-functions';
import { expect, test } from 'vitest';
import { listen } from '../support/servers.js';
import { HOST } from './functions-host.js';
import { install } from './install.js';
import { startStack } from './support.js';

install('azure-functions');

const traceId = (n) => `${n + 1}`.padStart(32, 'a');
const hostId = (n) => `${n + 1}`.padStart(16, 'b');
const messages = (items) => items.map((item) => item.message ?? item.exceptions[0].message);

const APP = `
  app.http('order', { handler: async (request, context) => {
    const id = request.query.get('id');
    await (await fetch(process.env.UPSTREAM + '/' + id)).text();
    context.log('order %s', id);
    return { status: id === 'none' ? 404 : 200, body: id };
  } });
  app.storageQueue('ship', { queueName: 'q', connection: 'c', handler: (message, context) => {
    if (message === 'fine') return void context.log('shipped');
    const error = new TypeError('no address');
    if (message === 'logged') context.error('Shipping failed', error);
    throw error;
  } });
  const parentOf = (n) => '00-' + String(n + 1).padStart(32, 'a') + '-' + String(n + 1).padStart(16, 'b') + '-01';
  const order = (id, n) => host.invoke('order', {
    id: 'run ' + id,
    traceParent: n === undefined ? '' : parentOf(n),
    data: { http: { method: 'GET', url: 'https://shop.test/api/order?id=' + id + '&code=key', query: { id: String(id) } } },
  });
  const ship = (string, n) => host.invoke('ship', { traceParent: n === undefined ? '' : parentOf(n), data: { string } });
`;

/** Runs `main` and then kills the process, so only what was sent by then arrives. */
async function run(main, { hooks, commonjs, setUp = '', ...options } = {}) {
  const upstream = await listen(http.createServer((_req, res) => res.end()));
  const imports = [
    ['host', './host.cjs'],
    ['{ app }', '@azure/functions'],
    ['{ aiHooks }', 'reqsight/azure-functions'],
    ['{ getClient }', 'reqsight'],
  ].map(([name, id]) =>
    commonjs ? `const ${name} = require('${id}');` : `import ${name} from '${id}';`,
  );
  const source = `
    ${imports.join('\n')}
    ${hooks === undefined ? '' : `aiHooks(app, ${hooks});`}
    ${setUp}
    ${APP}
    host.start().then(async (capabilities) => {
      const result = await (async () => { ${main} })();
      const report = JSON.stringify({ capabilities, result, lines: host.lines });
      process.stdout.write(report, () => process.kill(process.pid, 'SIGKILL'));
    });`;
  const { child, collector } = await startStack(source, {
    commonjs,
    files: { 'host.cjs': HOST },
    ...options,
    env: { UPSTREAM: upstream.url, ...options.env },
  });
  const { stdout, stderr } = await child.exited;
  expect(stdout, stderr).not.toBe('');
  return { collector, stderr, ...JSON.parse(stdout) };
}

test.each([
  ['4.1', 'register', { versions: 'azure-functions' }],
  ['4.1', 'aiHooks()', { versions: 'azure-functions', flag: null, hooks: '{}', commonjs: true }],
  ['4.17', 'register', { commonjs: true, flag: '--require' }],
  ['4.17', 'aiHooks()', { flag: null, hooks: '{}' }],
  ['4.17', 'both', { hooks: '{}', commonjs: true }],
])(
  "with @azure/functions %s and %s, items belong to the host's request",
  async (version, _route, options) => {
    const { collector, stderr, capabilities, result, lines } = await run(
      `const answers = await Promise.all(Array.from({ length: 10 }, (_, n) => order(n, n)));
    const errors = [await ship('thrown', 10), await ship('logged', 11)];
    return [...answers.map(({ returnValue }) => returnValue.http.statusCode), ...errors.map(String)];`,
      options,
    );
    expect(result).toEqual([...Array(10).fill('200'), ...Array(2).fill('TypeError: no address')]);
    expect(lines).toHaveLength(11);
    expect(stderr).toBe('');
    const childrenOf = (n) => collector.items.filter((item) => item.operationId === traceId(n));
    for (let n = 0; n < 10; n++) {
      const common = {
        parentId: hostId(n),
        operationName: 'order',
        properties: { InvocationId: `run ${n}` },
      };
      expect(childrenOf(n)).toMatchObject([
        { ...common, name: `GET /${n}` },
        { ...common, message: `order ${n}` },
      ]);
    }
    for (const n of [10, 11]) {
      expect(childrenOf(n)).toMatchObject([
        { parentId: hostId(n), exceptions: [{ typeName: 'TypeError', message: 'no address' }] },
      ]);
    }
    expect(collector.requests()).toEqual([]);
    expect(capabilities).toEqual(
      version === '4.1' ? {} : { WorkerApplicationInsightsLoggingEnabled: 'true' },
    );
  },
);

test('an invocation is a request if the host passes on no trace', async () => {
  const { collector } = await run("await order('none'); await ship('fine'); await ship('thrown');");
  const requests = collector.requests();
  expect(requests).toMatchObject([
    {
      name: 'order',
      responseCode: '404',
      success: false,
      url: expect.stringMatching(/id=none&code=(?!key)/),
    },
    { name: 'ship', success: true },
    { name: 'ship', success: false },
  ]);
  expect(collector.dependencies()).toMatchObject([{ parentId: requests[0].id }]);
  expect(collector.exceptions()).toMatchObject([{ parentId: requests[2].id }]);
});

test("recordRequests adds a request under the host's, also under register", async () => {
  const { collector } = await run('await order(7, 0);', {
    hooks: "{ recordRequests: true, roleName: 'till' }",
  });
  const [request] = collector.requests();
  expect(collector.requests()).toMatchObject([
    { operationId: traceId(0), parentId: hostId(0), role: 'till' },
  ]);
  expect(collector.dependencies()).toMatchObject([{ parentId: request.id }]);
});

test("lines obey logLevels, masking and the app's log hooks, and are forwarded once", async () => {
  const { collector } = await run("await ship('fine', 0);", {
    hooks: "{ captureConsole: true, logLevels: { 'Function.ship': 'debug' } }",
    setUp: `
      app.hook.log((line) => {
        if (line.message.includes('ann')) line.message = 'a customer';
        if (line.message === 'demoted') line.level = 'trace';
      });
      app.hook.preInvocation(({ invocationContext: context }) => {
        context.trace('too fine');
        context.warn('demoted');
        context.debug('login', { password: 'hunter2' });
        context.warn('customer', 'ann');
      });`,
  });
  expect(messages(collector.traces())).toEqual([
    'login {"password":"REDACTED"}',
    'a customer',
    'shipped',
  ]);
  expect(collector.traces()[1]).toMatchObject({
    parentId: hostId(0),
    severityLevel: 2,
    properties: { category: 'Function.ship.User' },
  });
});

test('sampling keeps all of a failed invocation', async () => {
  const { collector } = await run("await order(1, 0); await order('none', 1);", {
    hooks: '{ sampling: { percent: 0.0001, keepFailures: true } }',
  });
  expect(messages(collector.traces())).toEqual(['order none']);
});

test('a silent collector delays one invocation, and the host keeps the lines that go elsewhere', async () => {
  const silent = await listen(http.createServer(() => {}));
  const { result, capabilities } = await run(
    `const waited = () => Promise.race([ship('fine', 0).then(() => false), new Promise((done) => setImmediate(done, true))]);
    const first = ship('fine', 0);
    const before = await waited();
    await first;
    return [before, await waited()];`,
    {
      hooks: '{ flushTimeoutMs: 50 }',
      setUp: 'setInterval(() => {}, 1000);',
      env: { APPLICATIONINSIGHTS_CONNECTION_STRING: '', OTEL_EXPORTER_OTLP_ENDPOINT: silent.url },
    },
  );
  expect(result).toEqual([true, false]);
  expect(capabilities).toEqual({});
});

test('with flushTimeoutMs: 0 an invocation does not wait', async () => {
  const { result } = await run("await ship('fine', 0); return getClient().stats();", {
    hooks: '{ flushTimeoutMs: 0 }',
  });
  expect(result).toMatchObject({ sent: 0, waiting: 1 });
});

test('what is tracked between invocations is sent when the host ends the app', async () => {
  const { collector } = await run(
    "getClient().trackEvent({ name: 'last' }); await host.terminate();",
  );
  expect(collector.events()).toMatchObject([{ name: 'last' }]);
});

test('a request that the host passes on as an HTTP stream is not recorded', async () => {
  const { collector, result } = await run(
    `const headers = { 'x-ms-invocation-id': 'run 7', 'x-forwarded-host': 'shop.test', 'x-forwarded-proto': 'https' };
    const answer = fetch(capabilities.HttpUri + '?id=7', { headers }).then((response) => response.text());
    await order(7, 0);
    const text = await answer;
    await getClient().flush();
    return text;`,
    { setUp: 'app.setup({ enableHttpStream: true });' },
  );
  expect(result).toBe('7');
  expect(messages(collector.traces())).toEqual(['order 7']);
  expect(collector.requests()).toEqual([]);
});

test('a disabled integration leaves invocations and their lines to the host', async () => {
  const env = { REQSIGHT_DISABLED_INTEGRATIONS: '@azure/functions' };
  const { collector, capabilities } = await run(
    "await ship('logged'); await getClient().flush();",
    { env },
  );
  expect(collector.items).toEqual([]);
  expect(capabilities).toEqual({});
});

test('register prints nothing when there is no host', async () => {
  const { child } = await startStack("import '@azure/functions';");
  expect(await child.exited).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

test('aiHooks() refuses a mistake', () => {
  const app = { http() {}, hook: {} };
  expect(() => aiHooks({ roleName: 'a' })).toThrow("takes the app of '@azure/functions'");
  expect(() => aiHooks(app, { ignore: ['/a'] })).toThrow('does not apply to Azure Functions');
  expect(() => aiHooks(app, { flushTimeoutMs: -1 })).toThrow('options.flushTimeoutMs is -1');
});

test("a health probe's invocation is synthetic", async () => {
  const { collector } = await run(`
    const http = { method: 'GET', url: 'https://shop.test/api/order', headers: { 'User-Agent': 'HealthCheck/1.0' } };
    await host.invoke('order', { traceParent: parentOf(0), data: { http } });
    await order(1, 1);`);
  const sources = collector.dependencies().map(({ tags }) => tags['ai.operation.syntheticSource']);
  expect(sources).toEqual(['HealthCheck', undefined]);
});
