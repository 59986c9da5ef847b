import { join } from 'node:path';
import { build } from 'rolldown';
import { appFolder, startFile } from '../support/child.js';

// The service is its own API, under /api. A comment marks each line that a finding should name.
const SOURCE = `
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { currentOperation, getClient } from 'reqsight';

interface Routes {
  [path: string]: () => Promise<unknown>;
}

const ids: number[] = [1, 2, 3, 4, 5, 6];
const pool = new pg.Pool({ connectionString: 'postgres://root@127.0.0.1/test', max: 1 });
const ROWS = 'SELECT id FROM generate_series(1, 9) AS id';

async function call(path: string): Promise<number> {
  const response = await fetch(url + '/api' + path); // call
  await response.text();
  return response.status;
}

async function queryEach(): Promise<void> {
  for (const id of ids) await pool.query(ROWS + ' WHERE id = $1', [id]); // queryEach
}

const routes: Routes = {
  '/loop': async () => { for (const id of ids) await call('/users/' + id); },
  '/twice': () => Promise.all([call('/me'), call('/me')]),
  '/unfinished': async () => {
    get(url + '/api/never').on('error', () => {}); // unfinished
    await once(server, 'never');
  },
  '/blocked': async () => { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500); },
  '/manual': async () => {
    const fields = { name: 'query', dependencyTypeName: 'sqlite', duration: 1, success: true };
    for (const id of ids) getClient().trackDependency({ ...fields, data: 'SELECT * FROM t WHERE id = ' + id }); // manual
  },
  '/queries': queryEach,
  '/failure': async () => { await queryEach(); await pool.query('SELECT 1 / 0'); },
  '/fixed': async () => { await pool.query(ROWS + ' WHERE id = ANY($1)', [ids]); },
  '/paging': async () => { for (const id of ids) await call('/users?page=' + id); },
  '/retries': async () => { for (const _ of ids) await call('/down'); await call('/me'); },
  '/polling': async () => { for (const _ of ids) { await call('/jobs/1'); await sleep(10); } },
  '/hang': async () => { await queryEach(); console.log('hanging'); await new Promise(() => {}); },
};

const server = createServer((req, res) => {
  currentOperation()?.setName('GET ' + req.url);
  if (req.url === '/api/never') return void server.emit('never');
  if (req.url === '/api/down') res.statusCode = 503;
  (routes[req.url!]?.() ?? Promise.resolve()).catch(() => { res.statusCode = 500; }).then(() => res.end());
}).listen(0, '127.0.0.1');
await once(server, 'listening');
const url = 'http://127.0.0.1:' + server.address().port;
console.log(url);
`;

/** The place of the line that ends in the comment `mark`, as the terminal prints it. */
export function placeOf(mark) {
  return `src/app.ts:${SOURCE.split('\n').findIndex((line) => line.endsWith(`// ${mark}`)) + 1}`;
}

/** Builds the TypeScript service into one minified line, and runs it under `reqsight/register`. */
export async function startApp(env) {
  const cwd = appFolder({ 'package.json': { name: 'shop' }, 'src/app.ts': SOURCE });
  const file = join(cwd, 'dist/app.mjs');
  await build({
    input: join(cwd, 'src/app.ts'),
    external: /^(?:node:|pg$|reqsight)/,
    output: { file, sourcemap: true, minify: true },
  });
  const child = startFile(file, { cwd, env, execArgv: ['--import', 'reqsight/register'] });
  const url = await child.waitForLine(/^http:/);
  return {
    child,
    /** Sends the requests one after another. */
    async visit(...paths) {
      for (const path of paths) await (await fetch(url + path)).text();
    },
    stop() {
      child.kill('SIGTERM');
      return child.exited;
    },
  };
}
