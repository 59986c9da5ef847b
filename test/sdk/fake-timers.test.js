import { describe, expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';

const FAKES = {
  sinon: `const clock = require('@sinonjs/fake-timers').install({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
  });`,
  'node:test': `const clock = require('node:test').mock.timers; clock.enable();`,
};
const LOAD = `const { getClient } = require('reqsight');`;

describe.for(Object.keys(FAKES))('fake timers of %s', (library) => {
  describe.for(['before', 'after'])('turned on %s reqsight loads', (order) => {
    async function run(respond) {
      const collector = await startCollector({ respond });
      const { stdout, code } = await runScript(
        `${order === 'before' ? FAKES[library] + LOAD : LOAD + FAKES[library]}
        getClient().operation({ name: 'job' }, () => getClient().trackEvent({ name: 'done' }));
        let hasRun = false;
        setTimeout(() => { hasRun = true; }, 100);
        clock.runAll();
        getClient().flush({ timeoutMs: ${respond ? 300 : 20_000} }).then((result) => {
          console.log(JSON.stringify({ hasRun, ...result }));
          process.exit();
        });`,
        {
          commonjs: true,
          env: { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString },
        },
      );
      expect(code).toBe(0);
      return JSON.parse(stdout);
    }

    test('runAll() ends, and flush() delivers', async () => {
      expect(await run()).toMatchObject({ hasRun: true, sent: 2 });
    });

    test('flush() reaches its deadline in an outage', async () => {
      expect(await run(({ res }) => res.writeHead(503).end())).toMatchObject({
        sent: 0,
        dropped: 0,
      });
    });
  });
});
