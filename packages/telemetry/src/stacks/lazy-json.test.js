import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LazyJson } from './lazy-json.ts';
import { runSync } from './steps.ts';

const parse = (text) => runSync(LazyJson.parse(Buffer.from(text)));
const unit = fc.constantFrom('a', '"', '\\', '\n', '/', 'é', '😀', '\0', ',');
const strings = fc.array(fc.string({ unit, maxLength: 400, size: 'max' }));

test('every string reads as JSON.parse() gives it, whatever its length and escapes', () => {
  fc.assert(
    fc.property(strings, fc.boolean(), (values, isIndented) => {
      const list = [...values, 'é'.repeat(300)];
      const json = parse(JSON.stringify({ list, last: 1 }, null, isIndented ? 2 : 0));
      expect(json.root.list.map((value) => json.text(value))).toEqual(list);
      expect(json.root.last).toBe(1);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('a document that is cut off anywhere is refused', () => {
  const whole = JSON.stringify({ short: 'a"b', long: 'a\\"'.repeat(100) });
  for (let length = 0; length < whole.length; length++)
    expect(() => parse(whole.slice(0, length))).toThrow('it is not JSON');
});
