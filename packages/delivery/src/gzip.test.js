import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { recycle } from './buffer-pool.ts';
import { gzip } from './gzip.ts';

/** Bytes that do not compress, so that the output's size follows the input's. */
const noise = (size) => createHash('shake128', { outputLength: size }).update(`${size}`).digest();

const ZLIB_BUFFER = 512 * 1024;
const OVERHEAD = gzipSync(noise(ZLIB_BUFFER), { level: 1 }).length - ZLIB_BUFFER;
// The output of these ends just before, at and just after the end of zlib's buffer.
const AROUND_ONE_BUFFER = Array.from({ length: 25 }, (_, at) => ZLIB_BUFFER - OVERHEAD - 12 + at);
const INPUTS = [0, 1, 3_000_000, 20, ...AROUND_ONE_BUFFER].map(noise);

const damaged = (outputs) =>
  INPUTS.filter((input, index) => !gunzipSync(outputs[index]).equals(input)).map(
    ({ length }) => length,
  );

test('each result is whole, and later calls leave it unchanged', async () => {
  const outputs = [];
  for (const input of INPUTS) outputs.push(await gzip([input]));
  expect(outputs.map(({ length }) => length)).toContain(ZLIB_BUFFER);
  expect(damaged(outputs)).toEqual([]);
});

test('calls that overlap do not mix their bytes, even in recycled buffers', async () => {
  const inParts = (input) => gzip([input.subarray(0, 10), input.subarray(10)]);
  for (const output of await Promise.all(INPUTS.toReversed().map(inParts))) recycle(output);
  expect(damaged(await Promise.all(INPUTS.map(inParts)))).toEqual([]);
});
