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
    const longest = (turns, clock) => Math.max(...turns.map((turn) => turn[clock])).toFixed(1);
    const both = (turns) => `${longest(turns, 'cpu')} (${longest(turns, 'wall')})`;
    const all = [...first, ...later];
    const slow = all.filter(({ wall }) => wall > 10);
    rows.push([title, both(first), both(later), `${slow.length} of ${all.length}`]);
  }
  const header = ['', 'first send', 'the next 100,000 items', 'over 10 ms by the clock'];
  printTable(`Longest turn in ms of CPU (and by the clock), ${runtime.title}`, header, rows);
}
