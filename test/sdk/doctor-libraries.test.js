import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { appFolder, runFile, tempFolder } from '../support/child.js';
import { appFolderWith } from '../support/release.js';

const BIN = join(ROOT, 'dist/cli/bin.js');

async function doctor(cwd, execArgv) {
  const { stdout, stderr } = await runFile(BIN, { args: ['doctor'], cwd, execArgv });
  const section = stdout.split('\n\n').find((text) => text.startsWith('Libraries'));
  return { lines: section?.split('\n').slice(1), stderr };
}

test('tries each installed library, and connects only to its own servers', async () => {
  const watch = `const { Server, Socket } = require('node:net');
    const ports = new Set();
    const { listen } = Server.prototype;
    Server.prototype.listen = function (...args) {
      return listen.apply(this.on('listening', () => ports.add(this.address().port)), args);
    };
    const { connect } = Socket.prototype;
    Socket.prototype.connect = function (...args) {
      const [target] = args.flat();
      if (ports.has(Number(target.port ?? target))) return connect.apply(this, args);
      console.error('Another connection was opened.');
      process.exit(3);
    };`;
  const { lines, stderr } = await doctor(appFolder({ 'watch.cjs': watch }), ['-r', './watch.cjs']);
  expect(stderr).toBe('');
  expect(lines.map((line) => /^ {2}ok +(\S+) \d+\.\d+\.\d+ /.exec(line)?.[1])).toEqual(
    expect.arrayContaining(
      'express fastify koa @koa/router pg mysql2 ioredis redis amqplib pino'.split(' '),
    ),
  );
});

test('has no section in a project without these libraries', async () => {
  expect((await doctor(tempFolder())).lines).toBeUndefined();
});

test("shows each warning, refusal and wrong name of the project's own copies", async () => {
  const damage = `require('pg').Client.prototype.query = undefined;
    const mysql = require('mysql2');
    mysql.Pool.prototype.query = undefined;
    const Router = require('@koa/router').default;
    Router.prototype.routes = () => () => {};`;
  const express = join(ROOT, 'node_modules/express4');
  const cwd = appFolderWith({ express }, { 'damage.cjs': damage });
  const { lines } = await doctor(cwd, ['-r', './damage.cjs']);
  expect(lines[0]).toMatch(/ok +express 4\./);
  expect(lines.filter((line) => line.includes('FAIL'))).toEqual([
    expect.stringMatching(/pg \S+: .*does not know this argument/),
    expect.stringMatching(/mysql2 \S+: .*needs the method query, which is missing/),
    expect.stringMatching(/@koa\/router \S+: No item "GET \/things\/:id"/),
  ]);
});
