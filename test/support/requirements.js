import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { runUntracked } from '@reqsight/telemetry';
import { ROOT } from '../../scripts/paths.js';

/** False, with a notice of what is skipped and how to fix that. In CI a skip is a failure. */
export function lacks(what, tests, fix) {
  if (process.env.REQSIGHT_CI) throw new Error(`${what}, so ${tests} cannot run. ${fix}`);
  process.stderr.write(`Skipping ${tests}: ${what}. ${fix}\n`);
  return false;
}

const SERVERS = {
  PostgreSQL: [
    5432,
    '-e POSTGRES_USER=root -e POSTGRES_DB=test -e POSTGRES_HOST_AUTH_METHOD=trust postgres',
  ],
  MariaDB: [3306, '-e MARIADB_ALLOW_EMPTY_ROOT_PASSWORD=1 -e MARIADB_DATABASE=test mariadb'],
  Redis: [6379, 'redis'],
  RabbitMQ: [5672, 'rabbitmq'],
};

/** Whether a server listens at its usual port. For `describe.runIf(await hasServer(...))`. */
export async function hasServer(name, tests) {
  const [port, image] = SERVERS[name];
  const socket = runUntracked(() => connect(port, '127.0.0.1'));
  const isUp = await once(socket, 'connect').catch(() => false);
  socket.destroy();
  const fix = `Start one, for example: docker run -d -p 127.0.0.1:${port}:${port} ${image}`;
  return Boolean(isUp) || lacks(`no ${name} listens on 127.0.0.1:${port}`, tests, fix);
}

export function findOnPath(names) {
  const folders = process.env.PATH.split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** The path of the first of these programs on PATH, or false. */
export function findProgram(names, tests, debianPackage) {
  const fix = `Install it, for example: apt-get install ${debianPackage}`;
  return findOnPath(names) ?? lacks(`${names[0]} is not on PATH`, tests, fix);
}

/** Whether this clone holds a commit. A shallow clone may not. */
export function hasCommit(commit, tests) {
  const { status } = spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT });
  const fix = 'Fetch the whole history, for example: git fetch --unshallow';
  return status === 0 || lacks(`this clone has no commit ${commit.slice(0, 7)}`, tests, fix);
}
