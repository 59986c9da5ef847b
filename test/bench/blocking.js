import { printTable } from './report.js';
import { CLEAN_ENVIRONMENT, startProcess } from './subject.js';

export async function blocking({ sink, runtime }) {
  const rows = [];
  for (const [title, name, mode] of [
    ['sending', 'up', 'spool'],
    ['write-first', 'up', 'write-first'],
    ['spooling', 'down', 'spool'],
  ]) {
    const env = {
      ...CLEAN_ENVIRONMENT,
      ...sink.greeting,
      NAME: `${name}-${title}`,
      REQSIGHT_DELIVERY_MODE: mode,
      // An extra certificate makes Node.js 20 load all the others at its start, and not in a send.
      NODE_EXTRA_CA_CERTS: '',
      NODE_TLS_REJECT_UNAUTHORIZED: '0',
      NODE_NO_WARNINGS: '1',
    };
    const child = await startProcess('blocking-app.cjs', { execPath: runtime.execPath, env });
    await child.stop();
    const { first, later } = child.greeting;
    const longest = [first, later].map((turns) => Math.max(...turns).toFixed(1));
    rows.push([title, ...longest, `${later.filter((ms) => ms > 5).length} of ${later.length}`]);
  }
  const header = ['', 'first send', 'the next 100,000 items', 'turns over 5 ms'];
  printTable(`Longest turn of the event loop in ms, ${runtime.title}`, header, rows);
}
