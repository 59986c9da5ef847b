// otel-tui is an OpenTelemetry Collector whose one exporter draws on a terminal. tmux provides the
// terminal, and the screen shows what the Collector's receiver decoded.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { call } from '../support/caller.js';
import { tempFolder } from '../support/child.js';
import { condaProgram } from '../support/programs.js';
import { findProgram } from '../support/requirements.js';

const TESTS = 'the tests with a real Collector';
const TMUX = findProgram(['tmux'], TESTS, 'tmux');
const SS = findProgram(['ss'], TESTS, 'iproute2');
export const OTEL_TUI = TMUX && SS && condaProgram('otel-tui', 'otel-tui=0.7.1', TESTS);

/** By default it listens on every interface, and serves its own metrics on a fixed port. */
const FLAGS = ['--host', '127.0.0.1', '--http', '0', '--grpc', '0', '--disable-internal-metrics'];
const PATIENTLY = { timeout: 20_000, interval: 50 };

function run(program, ...args) {
  const env = { PATH: process.env.PATH, LANG: 'C.UTF-8' };
  return execFileSync(program, args, { encoding: 'utf8', env });
}

/** The TCP and UDP sockets of a process. */
function socketsOf(pid) {
  const lines = run(SS, '-Htuanp')
    .split('\n')
    .filter((line) => line.includes(`pid=${pid},`));
  return lines.map((line) => {
    const [, state, , , local, peer] = line.split(/\s+/);
    return { state, local, peer };
  });
}

/** Of the two ports that it chose, the one for gRPC does not speak HTTP/1. */
async function findEndpoint(pid) {
  const listening = socketsOf(pid).filter(({ state }) => state === 'LISTEN');
  const urls = listening.map(({ local }) => `http://${local}`);
  expect(urls).toEqual(Array(2).fill(expect.stringMatching(/^http:\/\/127\.0\.0\.1:/)));
  return Promise.any(urls.map((url) => call(url).then(() => url)));
}

export async function startOtelTui() {
  const socket = join(tempFolder(), 'tmux');
  const tmux = (...args) => run(TMUX, '-u', '-f', '/dev/null', '-S', socket, ...args);
  const size = ['-x', '260', '-y', '160'];
  const pid = Number(tmux('new', '-d', '-P', '-F', '#{pane_pid}', ...size, OTEL_TUI, ...FLAGS));
  // It outlives its terminal, whereas tmux ends with its only pane.
  onTestFinished(() => process.kill(pid, 'SIGKILL'));
  const cells = () =>
    tmux('capture-pane', '-p')
      .split(/[\n\u2500-\u257f]/)
      .map((cell) => cell.trim().replace(/ +/g, ' '))
      .filter(Boolean);
  /** Waits until each of `wanted` is the whole text between two lines of the screen's frames. */
  const shows = (...wanted) =>
    vi.waitFor(() => expect(cells()).toEqual(expect.arrayContaining(wanted)), PATIENTLY);
  await shows('Traces (t)');
  return {
    url: await vi.waitFor(() => findEndpoint(pid), PATIENTLY),
    shows,
    press: (...keys) => tmux('send-keys', ...keys),
    sockets: () => socketsOf(pid),
  };
}
