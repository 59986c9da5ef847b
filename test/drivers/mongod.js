import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../../scripts/paths.js';
import { condaProgram } from '../support/programs.js';
import { freePort } from '../support/servers.js';

export const MONGOD = condaProgram('mongod', 'mongodb=8.0', 'the MongoDB tests');

/** Starts a replica set of one node, since a lone server has no transactions or change streams. */
export async function startMongod() {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'reqsight-mongod-'));
  const flags = `--bind_ip 127.0.0.1 --port ${port} --nounixsocket --replSet test
    --wiredTigerCacheSizeGB 0.25 --setParameter enableTestCommands=1`.split(/\s+/);
  const child = spawn(MONGOD, ['--dbpath', folder, ...flags], { stdio: ['ignore', 'pipe', 2] });
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout);
  const logged = (text) =>
    new Promise((resolve, reject) => {
      lines.on('line', (line) => line.includes(text) && resolve());
      exited.then(() => reject(new Error(`mongod ended before it logged "${text}"`)));
    });
  const stop = async () => {
    child.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };

  try {
    await logged('Waiting for connections');
    const host = `127.0.0.1:${port}`;
    const { MongoClient } = createRequire(join(ROOT, 'test/stacks/oldest/'))('mongodb');
    const client = new MongoClient(`mongodb://${host}`, { directConnection: true });
    const admin = client.db('admin');
    await Promise.all([
      logged('Transition to primary complete'),
      admin.command({ replSetInitiate: { _id: 'test', members: [{ _id: 0, host }] } }),
    ]);
    await admin.command({ createUser: 'shop', pwd: 'letmein', roles: ['root'] });
    await client.close();
    return { host, url: `mongodb://shop:letmein@${host}/?replicaSet=test`, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
