import { encode } from '@jridgewell/sourcemap-codec';
import { TraceMap, traceSegment } from '@jridgewell/trace-mapping';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Mappings } from './mappings.ts';
import { runSync } from './steps.ts';

const number = fc.nat(5000);
const segment = fc.oneof(...[1, 4, 5].map((length) => fc.tuple(...Array(length).fill(number))));
const line = fc
  .uniqueArray(segment, { selector: ([column]) => column, maxLength: 900, size: 'max' })
  .map((segments) => segments.sort(([a], [b]) => a - b));
const lines = fc.array(fc.oneof(line, fc.constant([])), { maxLength: 6 });
const places = fc.array(fc.tuple(fc.nat(6), number), { minLength: 20, maxLength: 20 });

test('finds in slices what trace-mapping finds in the whole', () => {
  const agrees = fc.property(lines, places, (decoded, wanted) => {
    const text = encode(decoded);
    const whole = new TraceMap({ version: 3, sources: [], names: [], mappings: text });
    const mappings = runSync(Mappings.index(text));
    for (const [row, at] of wanted) {
      const [, source, line, column, name] = traceSegment(whole, row, at) ?? [];
      const expected = source === undefined ? undefined : { source, line, column, name };
      expect(mappings.find({ line: row, column: at })).toEqual(expected);
    }
  });
  fc.assert(agrees, { seed: 14, numRuns: 30 });
});
