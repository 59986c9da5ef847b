import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { publint } from 'publint';
import { describe, expect, test } from 'vitest';
import { ENTRIES, specifierOf } from '../../scripts/entries.js';
import { ROOT } from '../../scripts/paths.js';
import { runFile, writeFiles } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { asCommonJs, expectFullTelemetry, FRAMEWORKS, installTarball, shell } from './project.js';

const SPECIFIERS = Object.keys(ENTRIES).map(specifierOf);
const bare = installTarball();

describe('the tarball', () => {
  // The bridge is the one entry that imports its peer.
  const withOtelApi = installTarball(['@opentelemetry/api']);

  test('installs within 6 MB, and brings no framework along', () => {
    const modules = join(bare.project, 'node_modules');
    const sizes = readdirSync(modules, { recursive: true })
      .map((file) => statSync(join(modules, file)))
      .map((stats) => (stats.isFile() ? stats.size : 0));
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(6_000_000);
    expect(readdirSync(modules).filter((name) => FRAMEWORKS.includes(name))).toEqual([]);
  });

  test('carries the licences of the libraries it inlines', () => {
    const file = join(bare.project, 'node_modules/reqsight/dist/THIRD-PARTY-NOTICES.md');
    const notices = readFileSync(file, 'utf8');
    expect(notices).toMatch(/^## cookie \S+ \(MIT\)[^#]+Permission is hereby granted/m);
    expect(notices).toMatch(/^## uuid /m);
  });

  test('satisfies publint', async () => {
    const tarball = new Uint8Array(readFileSync(bare.tarball)).buffer;
    expect((await publint({ pack: { tarball }, strict: true })).messages).toEqual([]);
  });

  test('satisfies attw for every entry and kind of resolution', { timeout: 120_000 }, async () => {
    const subpaths = SPECIFIERS.map((specifier) => specifier.replace('reqsight', '.')).join(' ');
    const command = `npx attw "${bare.tarball}" --no-definitely-typed --entrypoints ${subpaths}`;
    expect(await shell(command, ROOT)).toContain('No problems found');
  });

  test.for(SPECIFIERS)('%s exports the same names to import and require', async (specifier) => {
    const { project } = specifier === 'reqsight/otel' ? withOtelApi : bare;
    writeFiles(project, {
      'names.js': `
        import { createRequire } from 'node:module';
        const copies = [await import('${specifier}'), createRequire(import.meta.url)('${specifier}')];
        console.log(JSON.stringify(copies.map((copy) => Object.keys(copy).sort())));`,
    });
    const { stdout, stderr } = await runFile(join(project, 'names.js'));
    expect(stderr).toBe('');
    const [imported, required] = JSON.parse(stdout);
    expect(imported.length > 0).toBe(specifier !== 'reqsight/register');
    expect(required).toEqual(imported);
  });
});

describe('an app that installed it', () => {
  const app = installTarball(['express', 'fastify', 'koa', '@koa/router']);

  test.for(FRAMEWORKS)('tracks %s from ESM, with the library imported last', async (name) => {
    await expectFullTelemetry(join(app.project, `${name}.js`));
  });

  test.for(FRAMEWORKS)('tracks %s from CommonJS', async (name) => {
    await expectFullTelemetry(asCommonJs(app.project, name));
  });

  test("tracks a request under Jest's default set-up", { timeout: 120_000 }, async () => {
    const collector = await startCollector();
    const cwd = writeFiles(join(app.project, 'jest'), {
      'package.json': { name: 'shop' },
      'shop.test.js': `
        const { once } = require('node:events');
        const express = require('express');
        const { createClient, getClient } = require('reqsight');
        const { aiMiddleware } = require('reqsight/express');

        test('serves an order', async () => {
          const app = express().use(aiMiddleware({ connectionString: process.env.COLLECTOR }));
          app.get('/stock', (req, res) => res.end('3'));
          app.get('/orders/:id', async (req, res) => res.end(await get('/stock')));
          app.get('/broken', () => { throw new RangeError('no such order'); });
          const server = app.listen(0, '127.0.0.1');
          await once(server, 'listening');
          const get = async (path) =>
            (await fetch('http://127.0.0.1:' + server.address().port + path)).text();
          expect(await get('/orders/42')).toBe('3');
          await get('/broken');
          await once(server.close(), 'close');
          await getClient().close();
        });

        test('writes a line when there is no destination', async () => {
          const client = createClient();
          client.trackEvent({ name: 'checkout' });
          await client.close();
        });`,
    });
    const { code, stdout, stderr } = await runFile(join(ROOT, 'node_modules/jest/bin/jest.js'), {
      cwd,
      args: ['--cacheDirectory', join(cwd, '.cache')],
      env: { COLLECTOR: collector.connectionString },
    });
    expect(code, stderr).toBe(0);
    expect(stdout).toContain('"itemName":"checkout"');
    const order = collector.requests().find(({ name }) => name === 'GET /orders/:id');
    expect(collector.dependencies()).toContainEqual(
      expect.objectContaining({ name: 'GET /stock', parentId: order.id }),
    );
    expect(collector.exceptions()).toMatchObject([{ exceptions: [{ typeName: 'RangeError' }] }]);
  });
});
