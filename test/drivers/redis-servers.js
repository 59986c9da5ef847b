import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import Redis from 'ioredis';
import { onTestFinished, vi } from 'vitest';
import { tempFolder } from '../support/child.js';
import { findProgram } from '../support/requirements.js';
import { freePort } from '../support/servers.js';

export const host = '127.0.0.1';
export const program = findProgram(
  ['redis-server'],
  'the Redis cluster and sentinel tests',
  'redis-server',
);

async function startRedis(settings, args = []) {
  const port = await freePort();
  const cwd = tempFolder({
    'redis.conf': [`bind ${host}`, `port ${port}`, 'save ""', ...settings].join('\n'),
  });
  const server = spawn(program, ['./redis.conf', ...args], { cwd });
  const exited = once(server, 'exit');
  onTestFinished(() => server.kill('SIGKILL') && exited);
  for await (const line of createInterface(server.stdout)) {
    if (/Ready to accept|\+monitor/.test(line)) return port;
  }
  throw new Error('redis-server did not start');
}

/** Starts a cluster of one node, and gives its port. */
export async function startCluster() {
  const port = await startRedis([
    'cluster-enabled yes',
    `cluster-port ${await freePort()}`,
    `cluster-announce-ip ${host}`,
  ]);
  const admin = new Redis(port, host);
  onTestFinished(() => admin.disconnect());
  await admin.cluster('ADDSLOTSRANGE', 0, 16_383);
  // A new cluster takes two seconds to come up, and sends no event.
  await vi.waitUntil(
    async () => (await admin.cluster('INFO')).includes('cluster_state:ok'),
    20_000,
  );
  return port;
}

export async function startSentinel() {
  const port = await startRedis([]);
  const sentinelPort = await startRedis(
    [`sentinel monitor main ${host} ${port} 1`],
    ['--sentinel'],
  );
  const sentinels = [{ host, port: sentinelPort }];
  return { port, sentinels };
}
