import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { parseSync, Visitor } from 'rolldown/utils';
import { analyse } from 'scslre';
import { expect, test } from 'vitest';
import { ROOT, sourceFiles } from '../../scripts/paths.js';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';

// Quadratic work gives 100. Linear work gives 10, or up to 21 where the larger input passes a limit
// and each step then runs the warning too.
const MAX_GROWTH = 30;

test('ten times the input causes about ten times the work, and memory is bounded', async () => {
  const { connectionString } = await startCollector();
  const { stdout, stderr } = await runScript(
    readFileSync(new URL('workloads.cjs', import.meta.url), 'utf8'),
    {
      commonjs: true,
      execArgv: ['--expose-gc'],
      env: { APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString },
    },
  );
  expect(stderr).toBe('');
  const { growth, retained } = JSON.parse(stdout);
  for (const [workload, { blocks, bytes }] of Object.entries(growth)) {
    expect(blocks, `blocks run for ${workload}`).toBeLessThan(MAX_GROWTH);
    expect(bytes, `bytes allocated for ${workload}`).toBeLessThan(MAX_GROWTH);
  }
  expect(retained['cut texts']).toBeLessThan(5);
  expect(retained['cut errors']).toBeLessThan(5);
  expect(retained['held items']).toBeLessThan(40);
}, 180_000);

/** Patterns that may backtrack more than linearly, and why each can never meet a long text. */
const ON_SHORT_TEXT = {
  '/(?:\\/v2(?:\\.1)?\\/track)?\\/*$/i': 'a connection string, which has a limit',
  '/^\\.+|[./]+$/g': 'the same',
  '/(?:\\/v1\\/(?:traces|logs|metrics))?\\/*$/': 'an OTLP endpoint, read once at set-up',
  '/\\/+$/': 'a setting or a declared route, read once',
  '/\\\\.|\\[(?:\\\\.|[^\\\\\\]])*\\]|./gs': 'a declared route, read once',
};

// Work inside the regular expression engine cannot be counted, so the patterns are analysed.
test('no regular expression backtracks more than linearly on long text', () => {
  const slow = [];
  for (const file of sourceFiles(join(ROOT, 'packages')).filter((name) =>
    /[\\/]src[\\/]/.test(name),
  )) {
    const Literal = ({ regex, raw }) => {
      if (!regex || analyse({ source: regex.pattern, flags: regex.flags }).reports.length === 0)
        return;
      slow.push([raw, relative(ROOT, file)]);
    };
    new Visitor({ Literal }).visit(parseSync(file, readFileSync(file, 'utf8')).program);
  }
  expect(slow.filter(([pattern]) => !(pattern in ON_SHORT_TEXT))).toEqual([]);
  expect(Object.keys(ON_SHORT_TEXT).sort()).toEqual(
    [...new Set(slow.map(([pattern]) => pattern))].sort(),
  );
});
