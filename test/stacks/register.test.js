import { expect, test } from 'vitest';
import { startUpstream } from '../support/servers.js';
import { startStack } from './support.js';

test('a script with no line of ours reports its calls', async () => {
  const { url } = await startUpstream();
  const { child, collector } = await startStack(`await (await fetch('${url}/stock')).text();`);
  expect(await child.exited).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(collector.dependencies()).toMatchObject([{ name: 'GET /stock' }]);
});
