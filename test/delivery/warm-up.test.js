import { join } from 'node:path';
import tls from 'node:tls';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { appFolder, runFile } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { names, overTls } from './support.js';

const FILES = {
  'preload.cjs': "require('node:fs').writeSync(1, 'preloaded\\n');",
  'app.cjs': `
    const client = require('reqsight').configure();
    const running = setInterval(() => {}, 1000);
    new Promise((resolve) => process.once('worker', (worker) => worker.once('exit', resolve))).then((code) => {
      console.log('worker ended with', code);
      client.trackEvent({ name: 'later' });
      clearInterval(running);
    });`,
};

// Newer versions of Node.js need no worker.
test.skipIf('setDefaultCACertificates' in tls)(
  "root certificates load in a worker that runs none of the app's code",
  async () => {
    const collector = await startCollector(overTls);
    const folder = appFolder(FILES);
    const env = {
      APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString,
      NODE_EXTRA_CA_CERTS: fileURLToPath(new URL('fixtures/test-only.crt', import.meta.url)),
      NODE_OPTIONS: `--require ${JSON.stringify(join(folder, 'preload.cjs'))}`,
    };
    expect(await runFile(join(folder, 'app.cjs'), { env })).toMatchObject({
      code: 0,
      stdout: 'preloaded\nworker ended with 0\n',
      stderr: '',
    });
    expect(names(collector.items)).toContain('later');
  },
);
