import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';

test('trackLog() gives any logger levels, masking and one exception for each error', async () => {
  const collector = await startCollector();
  const { code, stderr } = await runScript(`
    import { configure } from 'reqsight';
    const client = configure({
      connectionString: '${collector.connectionString}',
      logLevels: { 'orders.db': 'error' },
    });
    const error = Object.assign(new TypeError('boom'), { code: 'E1', body: 'MARKER' });
    try {
      client.operation({ name: 'job' }, () => {
        client.trackLog({ level: 'debug', message: 'too low' });
        client.trackLog({ level: 'warn', category: 'orders.db', message: 'too low here' });
        const properties = Object.freeze({ n: 1, password: 'MARKER', headers: { a: 'MARKER' } });
        client.trackLog({ message: 'paid', category: 'orders', properties });
        client.trackLog({ level: 'crit', message: 'syslog', error: 'just text' });
        client.trackLog({ level: 45, message: 'failed', error });
        client.trackLog({ level: 'error', message: 'again', error });
        client.trackLog(undefined);
        throw error;
      });
    } catch {}`);
  expect(code).toBe(0);
  expect(stderr).toContain('Forwarding a log line threw');
  const parentId = collector.requests()[0].id;
  expect(collector.traces()).toMatchObject([
    { parentId, message: 'paid', severityLevel: 1, properties: { category: 'orders', n: '1' } },
    { message: 'syslog', severityLevel: 4, properties: { level: 'crit', error: 'just text' } },
    { message: 'again', severityLevel: 3, properties: { error: 'TypeError: boom' } },
  ]);
  expect(collector.exceptions()).toMatchObject([
    { parentId, severityLevel: 2, properties: { message: 'failed', 'err.code': 'E1' } },
  ]);
  expect(JSON.stringify(collector.items)).not.toContain('MARKER');
});

test('trackLog() prints nothing while no destination is set', async () => {
  const { code, stdout } = await runScript(`
    import { getClient } from 'reqsight';
    getClient().trackLog({ message: 'printed by its logger already' });`);
  expect([code, stdout]).toEqual([0, '']);
});
