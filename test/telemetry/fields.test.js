import { withScope } from 'reqsight';
import { expect, test } from 'vitest';
import { startCapture } from '../support/capture.js';

test('undefined takes a property away, whichever scope or operation gave it', () => {
  const { client, telemetry } = startCapture();
  const track = () => client.trackEvent({ name: 'look' });
  withScope({ tenant: 'outer' }, () =>
    client.operation({ name: 'job' }, (job) => {
      job.setProperty('tenant', 'own');
      withScope({ order: 7 }, () => {
        job.setProperty('tenant', 'changed');
        track();
        job.setProperty('tenant', undefined);
        track();
      });
      withScope({ tenant: 'inner' }, track);
    }),
  );
  expect(telemetry.items().map((item) => item.properties)).toStrictEqual([
    { tenant: 'changed', order: 7 },
    { order: 7 },
    { tenant: 'inner' },
    {},
  ]);
});

test('an operation keeps as many fields as an item can carry, and counts the rest', () => {
  const { client, telemetry, warnings } = startCapture();
  client.operation({ name: 'import' }, (job) => {
    for (let row = 0; row < 20; row++) job.setProperty(`row ${row}`, 'x'.repeat(8000));
    job.setProperty('row 0', 'replaced');
    job.setProperty('last', 'fits');
  });
  const [{ properties }] = telemetry.items();
  expect(properties).toMatchObject({ 'row 0': 'replaced', last: 'fits', fieldsLeftOut: 12 });
  expect(Object.keys(properties)).toHaveLength(10);
  expect(warnings).toEqual([expect.stringContaining('more properties or measurements')]);
});

test('a hook that freezes its item does not throw into the app', () => {
  const { client, warnings } = startCapture({ hooks: [(item) => void Object.freeze(item)] });
  expect(client.operation({ name: 'job' }, () => 'result')).toBe('result');
  expect(client.stats().dropped).toEqual({ invalid: 1 });
  expect(warnings).toEqual([expect.stringContaining('If a hook changes items')]);
});

test.for([
  ['at load (/app (copy)/a.js:2:9)', 'load', '/app (copy)/a.js'],
  ['at /app (copy)/(shop)/a.js:2:9', '<anonymous>', '/app (copy)/(shop)/a.js'],
  ['at async file:///app/(shop)/a.js:2:9', '<anonymous>', 'file:///app/(shop)/a.js'],
  ['at new Cart (C:\\Program Files (x86)\\a.js:2:9)', 'new Cart', 'C:\\Program Files (x86)\\a.js'],
  [
    'at Cart.get [as total] (webpack:///(rsc)/./a.js:2:9)',
    'Cart.get [as total]',
    'webpack:///(rsc)/./a.js',
  ],
  ['at eval (eval at run (/app (copy)/a.js:2:9), <anonymous>:1:1)', 'eval', '/app (copy)/a.js'],
])('reads the frame "%s"', ([line, method, fileName]) => {
  const { client, telemetry } = startCapture();
  const stack = `Error: boom\n    at Array.map (<anonymous>)\n    ${line}`;
  client.trackException({ exception: Object.assign(new Error('boom'), { stack }) });
  expect(telemetry.items()[0].exceptions[0].frames).toEqual([
    { method, fileName, line: 2, column: 9 },
  ]);
});
