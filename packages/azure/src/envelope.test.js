import { createRequest } from '@reqsight/telemetry';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forAll } from '../../../test/support/properties.js';
import { EnvelopeEncoder } from './envelope.ts';

const UNPRINTABLE = Object.create(null);
const DEFAULTS = [
  { context: { roleName: 'shop' }, properties: { region: 'north' } },
  { context: {}, properties: {} },
];
const tag = fc.constantFrom(undefined, '', 'a', 'longer', 'é"', UNPRINTABLE);
const fields = fc.record({
  operationName: tag,
  traceId: tag,
  parentId: tag,
  context: fc.constantFrom({}, { ip: '10.0.0.1' }, { roleName: 'other' }),
  properties: fc.constantFrom(
    {},
    { 'gen_ai.input.messages': 'm'.repeat(70_000) },
    Object.fromEntries([...'abcdefghij'].map((key) => [key, key.repeat(8000)])),
  ),
});

function lineOf(encoder, item, defaults) {
  try {
    return Buffer.from(encoder.encode(item, defaults)).toString();
  } catch (error) {
    return error.name;
  }
}

test('a line does not depend on the lines before it, even on one that failed', () => {
  const newEncoder = () => new EnvelopeEncoder('key', 'test');
  const encoder = newEncoder();
  forAll(fields, fc.constantFrom(...DEFAULTS), (own, defaults) => {
    // The second item differs in one tag, as the items of a request do.
    for (const changed of [{}, { parentId: 'next' }, { traceId: 'next' }]) {
      const item = { ...createRequest('id', 'name', 0), ...own, ...changed };
      expect(lineOf(encoder, item, defaults)).toBe(lineOf(newEncoder(), item, defaults));
    }
  });
});
