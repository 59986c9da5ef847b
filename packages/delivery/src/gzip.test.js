import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { gzip } from './gzip.ts';

/** Bytes that do not compress, so that the output's size follows the input's. */
const noise = (size) => createHash('shake128', { outputLength: size }).update(`${size}`).digest();

// The output of those around 128 KiB ends just before, at and just after the end of zlib's buffer.
const AROUND_ONE_BUFFER = Array.from({ length: 120 }, (_, less) => 128 * 1024 - less);
const INPUTS = [0, 1, 3_000_000, 20, ...AROUND_ONE_BUFFER].map(noise);

const damaged = (outputs) =>
  INPUTS.filter((input, index) => !gunzipSync(outputs[index]).equals(input)).map(
    ({ length }) => length,
  );

test('each result is whole, and later calls leave it unchanged', async () => {
  const outputs = [];
  for (const input of INPUTS) outputs.push(await gzip(input));
  expect(outputs.map(({ length }) => length)).toContain(128 * 1024);
  expect(damaged(outputs)).toEqual([]);
});

test('calls that overlap do not mix their bytes', async () => {
  expect(damaged(await Promise.all(INPUTS.map(gzip)))).toEqual([]);
});
