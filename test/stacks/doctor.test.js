import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { runFile, tempFolder } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { stackFolder, versionOf } from './support.js';

const doctor = (cwd, env) => runFile(join(ROOT, 'dist/cli/bin.js'), { args: ['doctor'], cwd, env });
const label = (name) => `${name} ${versionOf('newest', name)}`;

describe('libraries', () => {
  test('under register, each is tracked, or has a reason and a fix', async () => {
    const files = {
      Dockerfile: 'CMD ["node", "--import", "reqsight/register", "app.js"]',
      'node_modules/mysql2/package.json': { name: 'mysql2', version: '99.0.0' },
      'node_modules/kafkajs/package.json': { name: 'kafkajs', version: '2.2.4' },
    };
    const cwd = stackFolder({
      uses: ['express', 'pg', 'pino', 'mysql2', 'knex', 'kafkajs'],
      files,
    });
    const { stdout } = await doctor(cwd, { REQSIGHT_DISABLED_INTEGRATIONS: 'pino,postgresql' });
    expect(stdout).toContain(`ok    ${label('express')} is tracked by reqsight/register.`);
    expect(stdout).toContain(`ok    ${label('knex')} is covered by the tracking of pg`);
    expect(stdout).toContain(
      `note  ${label('pino')} is not tracked: REQSIGHT_DISABLED_INTEGRATIONS`,
    );
    expect(stdout).toMatch(/FAIL {2}mysql2 99.0.0 is not tracked: .* add: instrument\(pool\)/);
    expect(stdout).toMatch(/note {2}kafkajs 2.2.4 is not tracked: .*operation\(/);
    expect(stdout).toContain('FAIL  "postgresql" cannot be disabled');
  });

  test('without register, a library whose entry is not used gets the line to add', async () => {
    const { connectionString } = await startCollector();
    const files = { 'src/app.ts': `import { aiMiddleware } from 'reqsight/express';` };
    const { code, stdout } = await doctor(stackFolder({ uses: ['express', 'pg'], files }), {
      APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString,
    });
    expect(stdout).toContain(`ok    ${label('express')} is tracked by reqsight/express.`);
    expect(stdout).toMatch(/note {2}pg \S+ is not tracked: .* add: instrument\(pool\)/);
    expect(code).toBe(0);
  });
});

describe('the environment', () => {
  test.each([
    ['UTF-8', (text) => text],
    [
      'UTF-16 with CRLF',
      (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    ],
  ])('a .env file in %s is noticed and used', async (_, save) => {
    const collector = await startCollector();
    const text = `APPLICATIONINSIGHTS_CONNECTION_STRING="${collector.connectionString}"
      # The role
      export OTEL_SERVICE_NAME=orders\nDATABASE_PASSWORD=hush\n`;
    const { code, stdout } = await doctor(tempFolder({ '.env': save(text) }));
    expect(stdout).toContain('.env sets APPLICATIONINSIGHTS_CONNECTION_STRING, OTEL_SERVICE_NAME,');
    expect(stdout).not.toMatch(/hush|DATABASE/);
    expect(code).toBe(0);
    expect(collector.items).toMatchObject([{ role: 'orders' }]);
  });

  test('misspelt variables are named, without their values', async () => {
    const cwd = tempFolder({ '.env': 'APPINSIGHTS_CONNECTIONSTRING=hush' });
    const env = { OTEL_SERVICE_NMAE: 'hush', OTEL_EXPORTER_OTLP_TIMEOUT: '100' };
    const { stdout } = await doctor(cwd, env);
    expect(stdout.split('\n').filter((line) => line.includes('is not read'))).toEqual([
      '  FAIL  APPINSIGHTS_CONNECTIONSTRING in .env is not read. Rename it to APPLICATIONINSIGHTS_CONNECTION_STRING.',
      '  FAIL  OTEL_SERVICE_NMAE is not read. Rename it to OTEL_SERVICE_NAME.',
    ]);
    expect(stdout).not.toContain('hush');
  });
});
