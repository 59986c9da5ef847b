// A first send would load zlib, TLS and the root certificates in one turn of the event loop, and
// stall the app for 15 to 35 ms. They are loaded ahead of it instead, one in each turn.
import { globalValue, versionedKey } from '@reqsight/correlation';
import { startTimer } from '@reqsight/telemetry';
import { gzip } from '../gzip.ts';

const STEP_INTERVAL_MS = 10;
const LOAD_CERTIFICATES = "process.getBuiltinModule('node:tls').createSecureContext()";

const started = globalValue(versionedKey('warm-up'), () => new Set<string>());

/** All threads share the parsed certificates, so a worker can parse them and end. */
function loadRootCertificates(): void {
  // The versions that have this function parse them on a thread of their own.
  if ('setDefaultCACertificates' in process.getBuiltinModule('node:tls')) return;
  if (process.versions.bun || process.versions.deno) return;
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  // It gets none of the app's preloaded modules, and is kept from the app's output streams.
  const isolated = { execArgv: [], env: {}, stdout: true, stderr: true };
  new Worker(LOAD_CERTIFICATES, { eval: true, ...isolated }).on('error', () => {}).unref();
}

/** Node.js compiles and sets up much of its TLS code for the first socket. This one never connects. */
function makeTlsSocket(): void {
  const { TLSSocket } = process.getBuiltinModule('node:tls');
  // An empty list of certificates keeps this from waiting for the root ones.
  new TLSSocket(undefined as never, { ca: [] }).destroy();
}

/** Node.js loads its code for aborting streams, which every send uses, on first use. */
function abortStream(): void {
  const { addAbortSignal, Writable } = process.getBuiltinModule('node:stream');
  addAbortSignal(new AbortController().signal, new Writable()).destroy();
}

/** Later sends and writes use the stream that this leaves idle. */
function createCompressor(): void {
  gzip([Buffer.alloc(1)]).catch(() => {});
}

function runInTurns([step, ...rest]: (() => unknown)[]): void {
  if (step === undefined) return;
  startTimer(() => {
    try {
      step();
    } catch {
      // The permission model may forbid workers. The first send then does the work itself.
    }
    runInTurns(rest);
  }, STEP_INTERVAL_MS);
}

/** Prepares for sends to `url`, once in a process. It never keeps the process alive. */
export function warmUp({ protocol }: URL): void {
  if (started.has(protocol)) return;
  started.add(protocol);
  const isSecure = protocol === 'https:';
  const load = (name: string) => () => process.getBuiltinModule(`node:${name}`);
  runInTurns([
    ...['crypto', 'zlib', 'http', 'fs/promises'].map(load),
    ...(isSecure ? [load('tls'), load('https'), loadRootCertificates, makeTlsSocket] : []),
    load('dns'),
    abortStream,
    createCompressor,
  ]);
}
