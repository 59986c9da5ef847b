import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MARKER, POSTGRES, uniqueName } from '../drivers/support.js';
import { hasServer } from '../support/requirements.js';
import { toCommonJs } from './commonjs.js';
import { install } from './install.js';
import { generatedClient, PACKAGES } from './prisma-client.js';
import { startStack } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

const versions = install('prisma');

const appSource = (major, table, options) => `
  ${generatedClient(major, table)}
  import { PrismaPg } from '${PACKAGES[major].adapter}';
  import { instrument } from 'reqsight/pg';
  ${TEN_AT_ONCE}
  const open = (max) => {
    const prisma = new PrismaClient({ adapter: new PrismaPg({ ...${JSON.stringify(POSTGRES)}, max }) });
    return ${options ? `instrument(prisma, ${JSON.stringify(options)})` : 'prisma'};
  };
  const note = '${MARKER}';
  const prisma = open(1).$extends({});
  await tenAtOnce('plain', async (id) => {
    await prisma.order.create({ data: { id, note } });
    await prisma.order.findMany({ where: { note } });
  });
  await tenAtOnce('batch', () => prisma.$transaction([prisma.order.count(), prisma.order.findFirst()]));
  await tenAtOnce('merged', (id) => prisma.order.findUnique({ where: { id } }));

  // These transactions all go on in the same tick, as they do after a shared cache has answered.
  const roomy = open(10);
  let waiting = 10, proceed;
  const together = new Promise((resolve) => (proceed = resolve));
  await tenAtOnce('interactive', (id) => roomy.$transaction(async (transaction) => {
    if (--waiting === 0) proceed();
    await together;
    await transaction.order.findUnique({ where: { id } });
  }, { maxWait: 20_000, timeout: 20_000 }));

  for (const data of [{ id: 0, note }, { note: note.repeat(10_000) }, { id: note, note }])
    await getClient().operation({ name: 'failure' }, () => prisma.order.create({ data })).catch(() => {});
  await exit();
`;

const env = { CHECKPOINT_DISABLE: '1' };
const uses = ['@prisma/client'];

describe.runIf(await hasServer('PostgreSQL', 'Prisma'))('Prisma', () => {
  test.for([
    [7, 'register', { flag: '--import' }],
    [7, 'register, in CommonJS', { flag: '--require', commonjs: true }],
    [7, 'register and instrument()', { flag: '--import', options: { statements: 'none' } }],
    [7, 'instrument()', { flag: null, options: {} }],
    [6, 'register, in CommonJS', { flag: '--require', commonjs: true }],
    [6, 'instrument()', { flag: null, options: {} }],
  ])('%i with %s keeps each query under its own request', async ([major, , settings]) => {
    const table = uniqueName();
    const admin = new pg.Pool(POSTGRES);
    await admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, note text)`);
    onTestFinished(() => admin.query(`DROP TABLE ${table}`).finally(() => admin.end()));
    const source = appSource(major, table, settings.options);
    const main = settings.commonjs ? toCommonJs(source) : source;
    const collector = await finish(await startStack(main, { versions, env, uses, ...settings }));

    const select = `SELECT ${table}`;
    expectTenOf(collector, {
      plain: [`INSERT ${table}`, select],
      batch: ['BEGIN', select, select, 'COMMIT'],
      interactive: ['BEGIN', select, 'COMMIT'],
    });
    const callsOf = (name) =>
      collector.dependencies().filter((item) => item.operationName === name);
    expect(callsOf('merged')).toMatchObject([{ name: select }]);
    expect(callsOf('merged')[0].data === undefined).toBe(settings.options?.statements === 'none');
    expect(callsOf('failure')).toMatchObject([{ resultCode: '23505', success: false }]);
    expect(collector.exceptions().map(({ exceptions }) => exceptions[0].message)).toEqual([
      expect.stringMatching(/^Invalid `.*` invocation: Unique constraint failed on the .*$/),
      expect.stringMatching(/^Invalid `.*` invocation: Argument `id` is missing\.$/),
      expect.stringMatching(/^Invalid `.*` invocation: Argument `id`: Invalid value provided/),
    ]);
    expect(JSON.stringify(collector.items)).not.toContain(MARKER);
  });
});

test('an ES module that uses the CommonJS build sees no global of the other', async () => {
  const source = `
    import '@prisma/client/runtime/client.js';
    if (typeof __dirname !== 'undefined') console.log(__dirname);
  `;
  await finish(await startStack(source, { versions, env, uses }));
});

test.for([
  ["Prisma's Rust engine is not tracked", "require('prisma-client-6/runtime/library.js');"],
  [
    'A PrismaClient is not tracked',
    toCommonJs(`${generatedClient(7, 'orders')}
      const adapter = { provider: 'postgres', adapterName: '@prisma/adapter-neon' };
      require('reqsight/pg').instrument(new PrismaClient({ adapter }));`),
  ],
])('one warning: %s', async ([warning, source]) => {
  const { child } = await startStack(source, { versions, env, commonjs: true });
  const { code, stderr } = await child.exited;
  expect([code, ...stderr.trim().split('\n')]).toEqual([0, expect.stringContaining(warning)]);
});
