import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/paths.js';
import { npm, PEER_VERSIONS } from './install.js';
import { median, megabytes, printTable } from './report.js';
import { CLEAN_ENVIRONMENT, startSubject } from './subject.js';

const STARTS = 11;
const OPEN_TELEMETRY = ['sdk-node', 'instrumentation-http', 'instrumentation-undici'].map(
  (name) => `@opentelemetry/${name}`,
);
const INSTALLS = {
  applicationinsights: ['applicationinsights'],
  'otel-azure': [...OPEN_TELEMETRY, '@azure/monitor-opentelemetry-exporter'],
  'otel-otlp': [...OPEN_TELEMETRY, '@opentelemetry/exporter-trace-otlp-proto'],
};

async function medianOf(measure) {
  const values = [];
  for (let run = 0; run < STARTS; run++) values.push(await measure());
  return median(values).toFixed(1);
}

export async function startup({ sink, runtime, trackers }) {
  const rows = [];
  for (const tracker of trackers.filter((name) => name !== 'bare')) {
    const ms = await medianOf(async () => {
      const subject = await startSubject(sink, {
        ...runtime,
        framework: 'express',
        tracker,
        connections: 1,
      });
      await subject.stop();
      return subject.greeting.setUpMs;
    });
    rows.push([tracker, ms]);
  }
  const source = `const startedAt = performance.now();
    (await import('./dist/esm/express.js')).aiMiddleware();
    console.log(String(performance.now() - startedAt));`;
  const connectionString = `InstrumentationKey=1aa11111-bbbb-4ccc-8ddd-eeeeffff3333;IngestionEndpoint=${sink.greeting.SINK}`;
  const env = { ...CLEAN_ENVIRONMENT, APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString };
  const asEsm = () =>
    Number(
      execFileSync(runtime.execPath, ['--input-type=module', '-e', source], { cwd: ROOT, env }),
    );
  rows.push(['reqsight-azure, as ESM', await medianOf(asEsm)]);
  printTable(
    `Import and set-up before the framework is loaded, ${runtime.title}`,
    ['', 'ms'],
    rows,
  );
  if (!trackers.includes('reqsight-register')) return;
  // Hono is an ES module, for which register adds a resolve hook.
  for (const framework of ['express', 'hono']) registerStartup(runtime, env, framework);
}

/** Times whole starts of an app, so that watching and patching its libraries counts too. */
function registerStartup(runtime, env, framework) {
  const libraries = [framework, 'pg', 'ioredis', 'pino'];
  // A project of its own, since register also looks at what else is installed and declared.
  const cwd = mkdtempSync(join(CLEAN_ENVIRONMENT.TMPDIR, 'app-'));
  npm(['install', '--prefix', cwd, '--ignore-scripts', pack(), ...libraries]);
  const loads = {
    module: (name) => `import '${name}';`,
    commonjs: (name) => `require('${name}');`,
  };
  const rows = [
    ['--import', 'module'],
    ['--require', 'commonjs'],
  ].map(([flag, type]) => {
    const source = `${libraries.map(loads[type]).join('')} console.log(String(performance.now()));`;
    const script = type === 'module' ? 'app.mjs' : 'app.cjs';
    writeFileSync(join(cwd, script), source);
    const time = (...flags) =>
      Number(execFileSync(runtime.execPath, [...flags, script], { cwd, env }));
    const pairs = Array.from({ length: 3 * STARTS }, () => [
      time(),
      time(flag, 'reqsight/register'),
    ]);
    const added = median(pairs.map(([bare, tracked]) => tracked - bare));
    return [`${flag}, ${type}`, median(pairs.map(([bare]) => bare)).toFixed(1), added.toFixed(1)];
  });
  const title = `Start of an app with ${libraries.join(', ')}, ${runtime.title}`;
  printTable(title, ['', 'Bare, ms', 'Added by register, ms'], rows);
}

function installedBytes(specifiers) {
  const folder = mkdtempSync(join(CLEAN_ENVIRONMENT.TMPDIR, 'install-'));
  npm(['install', '--prefix', folder, '--ignore-scripts', ...specifiers]);
  const files = readdirSync(join(folder, 'node_modules'), { recursive: true, withFileTypes: true });
  return files
    .filter((entry) => entry.isFile())
    .reduce((sum, { parentPath, name }) => sum + statSync(join(parentPath, name)).size, 0);
}

function pack() {
  const destination = CLEAN_ENVIRONMENT.TMPDIR;
  const tarball = npm(['pack', ROOT, '--pack-destination', destination]).trim().split('\n').at(-1);
  return join(destination, tarball);
}

export function size() {
  const installs = Object.entries(INSTALLS).map(([name, packages]) => [
    name,
    packages.map((peer) => `${peer}@${PEER_VERSIONS[peer]}`),
  ]);
  const rows = [['reqsight', [pack()]], ...installs].map(([name, specifiers]) => [
    name,
    megabytes(installedBytes(specifiers)),
  ]);
  printTable('Installed with dependencies', ['', 'MB'], rows);
}
