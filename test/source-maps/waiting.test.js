import { describe, expect, test } from 'vitest';
import { appFolder, writeFiles } from '../support/child.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { compileCart, framesOf, startApp, THROWN_AT } from './support.js';

const MAPPED = `total cart.ts:${THROWN_AT}`;

/** Runs `body` in an app whose `fail()` tracks an error from a minified file. */
async function run(body, options) {
  const { code, map } = compileCart();
  const cwd = appFolder({
    'cart.mjs': code,
    'cart.mjs.map': map,
    'main.mjs': `import fs from 'node:fs';
      import { configure, getClient } from 'reqsight';
      import { total } from './cart.mjs';
      const client = getClient();
      const fail = () => {
        try { total({ lines: [] }); } catch (exception) { client.trackException({ exception }); }
      };
      ${body}`,
  });
  const { child, collector } = await startApp(cwd, 'main.mjs', options);
  const tops = () => collector.exceptions().map((item) => framesOf(item, cwd)[0]);
  return { ...(await child.exited), cwd, collector, tops };
}

test.each([
  ['the process has no work left', 'fail();'],
  ['a flush', 'fail(); await client.flush(); process.kill(process.pid, "SIGKILL");'],
  ['a close', 'fail(); await client.close(); process.kill(process.pid, "SIGKILL");'],
  ['a signal', 'fail(); process.kill(process.pid, "SIGTERM");'],
  ['new options', 'fail(); configure({ roleName: "other" });'],
])('the first error is mapped when followed by: %s', async (_, body) => {
  expect((await run(body)).tops()).toEqual([MAPPED]);
});

test.each([
  ['process.exit()', 'fail(); process.exit();'],
  ['a crash', 'configure({}); total({ lines: [] });'],
  ['an exit listener', 'configure({}); process.on("exit", fail); process.exit();'],
])('the first error is mapped and saved at %s', async (_, body) => {
  const { cwd, collector, tops } = await run(body);
  writeFiles(cwd, { 'next.mjs': 'await (await import("reqsight")).getClient().flush();' });
  const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString };
  await (await startApp(cwd, 'next.mjs', { env })).child.exited;
  expect(tops()).toEqual([MAPPED]);
});

test('reads each file once, never blocks on one, and keeps the order of items', async () => {
  const { stdout, collector, tops } = await run(
    `client.trackEvent({ name: 'before' });
    for (let n = 0; n < 10; n++) fail();
    client.trackEvent({ name: 'after' });
    console.log(client.stats().waiting);
    await client.flush();
    fail();`,
    {
      execArgv: [
        '--import',
        `data:text/javascript,import fs from 'node:fs';
        for (const [owner, name] of [[fs, 'readFileSync'], [fs.promises, 'readFile']]) {
          const read = owner[name];
          owner[name] = (path, ...rest) => {
            if (String(path).endsWith('.map')) console.log(name);
            return read(path, ...rest);
          };
        }`,
      ],
    },
  );
  expect(stdout).toBe('12\nreadFile\n');
  expect(tops()).toEqual(Array(11).fill(MAPPED));
  const names = collector.items.slice(0, 12).map(({ name }) => name);
  expect(names).toEqual(['before', ...Array(10).fill(undefined), 'after']);
});

test('a full queue loses nothing, and still maps what it holds', async () => {
  const { tops } = await run('for (let n = 0; n < 2100; n++) fail();');
  expect(tops()).toHaveLength(2100);
  expect(tops().filter((top) => top === MAPPED)).toHaveLength(2000);
});

test('a flush sends the error unmapped if the disk does not answer', async () => {
  const { tops } = await run(`fs.promises.realpath = () => new Promise(() => {});
    fail();
    await client.flush({ timeoutMs: 2000 });`);
  expect(tops()).toEqual([expect.stringContaining('cart.mjs:1:')]);
});

test('sourceMaps: false leaves frames as they are', async () => {
  const { tops } = await run('configure({ stackTraces: { sourceMaps: false } }); fail();');
  expect(tops()).toEqual([expect.stringContaining('cart.mjs:1:')]);
});

describe('source text', () => {
  const VIEWER = 'InstrumentationKey=00000000-0000-4000-8000-000000000000';
  const PRINTER = `exporters: [{ name: 'own', export: (items) => {
    for (const { exceptions, properties } of items) {
      if (exceptions) console.log(JSON.stringify([exceptions[0].frames[0].source, properties]));
    }
  } }]`;

  test('goes to the viewer, and to no output beside it', async () => {
    const otlp = await startOtlpCollector();
    const { collector, stdout } = await run(
      `const url = process.env.APPLICATIONINSIGHTS_CONNECTION_STRING.split('=').at(-1);
      configure({
        connectionString: \`${VIEWER};LiveEndpoint=\${url};IngestionEndpoint=\${url}\`,
        ${PRINTER},
      });
      fail();`,
      { env: { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url } },
    );
    expect(collector.exceptions()[0].exceptions[0].parsedStack[0].source.firstLine).toBe(4);
    expect(JSON.stringify(otlp.items)).toContain(`cart.ts:${THROWN_AT}`);
    expect(JSON.stringify(otlp.items)).not.toContain('cart.lines');
    expect(stdout).toBe('[null,{}]\n');
  });

  test('stays in the process when only the development option is set', async () => {
    const { collector, tops } = await run('configure({ development: true }); fail();');
    expect(tops()).toEqual([MAPPED]);
    expect(collector.posts.map(({ text }) => text).join()).not.toContain('cart.lines');
  });

  test('is sent on request, with secrets masked', async () => {
    const { collector, stdout } = await run(
      `configure({ stackTraces: { sendSourceLines: true }, ${PRINTER} }); fail();`,
    );
    const { sourceLines } = collector.exceptions()[0].properties;
    expect(sourceLines).toContain('  5 | export function total(cart: Cart): number {');
    expect(sourceLines).not.toContain('hunter2');
    expect(JSON.parse(stdout)).toEqual([null, { sourceLines }]);
  });
});
