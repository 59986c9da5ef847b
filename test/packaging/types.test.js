import { cpSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ENTRIES, specifierOf } from '../../scripts/entries.js';
import { DIST, ROOT } from '../../scripts/paths.js';
import { appFolder, runFile, tempFolder } from '../support/child.js';
import { linkPackages } from './project.js';

/** The packages whose types an entry may use, where that is not the one it is named after. */
const PEERS = { redis: ['redis', 'ioredis'], otel: ['@opentelemetry/api'] };

function packagesImportedBy(file, seen = new Set()) {
  if (seen.has(file)) return [];
  seen.add(file);
  const code = readFileSync(file, 'utf8').replaceAll(/\/\*[\s\S]*?\*\//g, '');
  return [...code.matchAll(/(?:from |import[ (])["']([^"']+)["']/g)].flatMap(([, specifier]) => {
    if (isBuiltin(specifier)) return [];
    if (!specifier.startsWith('.')) return /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];
    return packagesImportedBy(join(dirname(file), specifier.replace(/\.(c?)js$/, '.d.$1ts')), seen);
  });
}

/** One source as an ESM file and as a CommonJS file, in a strict project. */
function consumer(source) {
  const compilerOptions = { strict: true, noEmit: true, module: 'node16', lib: ['es2022'] };
  return {
    'esm.mts': source,
    'commonjs.cts': source,
    'tsconfig.json': { compilerOptions: { ...compilerOptions, types: ['node'] } },
  };
}

async function expectToCompile(cwd) {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const { stdout, stderr } = await runFile(tsc, { cwd, args: ['--listFiles'] });
  expect(stdout, stderr).toMatch(/dist\/esm\/index\.d\.ts$/m);
  expect(stdout).toMatch(/dist\/cjs\/index\.d\.cts$/m);
  // Our declarations are checked too, but faults within other libraries' are not ours to fix.
  const errors = stdout.split('\n').filter((line) => line.includes('error TS'));
  expect(errors.filter((line) => !/^[^(]*node_modules\/(?!reqsight\/)/.test(line))).toEqual([]);
}

test.for(Object.keys(ENTRIES))('the types of %s need no package but its own peer', (entry) => {
  const files = [`esm/${entry}.d.ts`, `cjs/${entry}.d.cts`];
  const imported = files.flatMap((file) => packagesImportedBy(join(DIST, file)));
  expect(imported.filter((name) => !(PEERS[entry] ?? [entry]).includes(name))).toEqual([]);
});

test('every entry type-checks for ESM and CommonJS consumers', async () => {
  const everyEntry = Object.keys(ENTRIES).map(
    (entry, index) => `export * as entry${index} from '${specifierOf(entry)}';`,
  );
  const source = `${everyEntry.join('\n')}
    import express from 'express';
    import Koa from 'koa';
    import { configure, currentOperation } from 'reqsight';
    import * as forExpress from 'reqsight/express';
    import * as forKoa from 'reqsight/koa';

    express().use(forExpress.aiMiddleware({ ignore: (req) => req.path === '/healthz' }));
    new Koa().use(forKoa.aiMiddleware({ ignore: (ctx) => ctx.path === '/healthz' }));
    currentOperation()?.setProperty('tenant', 'a');
    // @ts-expect-error
    configure({ roleName: 7 });
    // @ts-expect-error
    forExpress.aiMiddleware({ ignore: (req) => req.noSuchField });
  `;
  await expectToCompile(appFolder(consumer(source)));
});

test('a Fastify app type-checks without the types of Express or Koa', async () => {
  const project = tempFolder(
    consumer(`
      import Fastify from 'fastify';
      import { createClient } from 'reqsight';
      import { aiPlugin } from 'reqsight/fastify';

      const client = createClient();
      Fastify().register(aiPlugin, { client, ignore: (request) => request.is404 });
      // @ts-expect-error
      client.trackEvent({});
    `),
  );
  for (const name of ['package.json', 'dist']) {
    cpSync(join(ROOT, name), join(project, 'node_modules/reqsight', name), { recursive: true });
  }
  linkPackages(project, ['fastify', '@types/node']);
  await expectToCompile(project);
});

test('withTelemetry() keeps the types of pino, pino-http and Fastify', async () => {
  const source = `
    import Fastify from 'fastify';
    import pino, { type Logger } from 'pino';
    import { pinoHttp } from 'pino-http';
    import { createClient } from 'reqsight';
    import { withTelemetry } from 'reqsight/pino';

    const logger: Logger = pino(withTelemetry({ mixin: (_, level) => ({ n: level.toFixed() }) }));
    pino(withTelemetry({ customLevels: { audit: 35 } })).audit('paid');
    pinoHttp(withTelemetry({ customProps: (req) => ({ url: req.url }) }));
    Fastify({ logger: withTelemetry() });
    Fastify({ logger: withTelemetry({ stream: process.stdout }, { client: createClient() }) });
    Fastify({ loggerInstance: logger });
    // @ts-expect-error
    pino(withTelemetry()).audit('paid');
    // @ts-expect-error
    pino(withTelemetry({ level: 7 }));
  `;
  await expectToCompile(appFolder(consumer(source)));
});
