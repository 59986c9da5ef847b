// The rules of W3C Trace Context level 2, as seen from outside a service: raw headers go in, and
// the headers of its calls come out. https://www.w3.org/TR/trace-context-2/
import { describe, expect, test } from 'vitest';
import { exchange, requestHead } from '../support/caller.js';
import { startApp } from '../support/frameworks.js';
import { startUpstream } from '../support/servers.js';
import { SET_UPS } from './registered.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';
const VALID = { version: '00', trace: TRACE, span: SPAN, flags: '01' };
const value = (changes) => Object.values({ ...VALID, ...changes }).join('-');
const parent = (changes) => `traceparent: ${value(changes)}`;
const state = (...values) => values.map((text) => `tracestate: ${text}`);
const PADDINGS = [
  [' ', ''],
  ['\t', ''],
  ['', ' '],
  ['', '\t'],
  ['\t ', ' \t'],
];

const CONTINUED = [
  ...['traceparent', 'TraceParent', 'TRACEPARENT'].map((name) => [`${name}:${value()}`]),
  ...PADDINGS.map(([left, right]) => [`traceparent: ${left}${value()}${right}`]),
  [parent({ version: 'b7' })],
  [parent({ version: 'b7', more: 'fields-yet-to-be-defined' })],
];

const RESTARTED = [
  [],
  [parent(), parent()],
  [parent(), parent({ trace: 'a'.repeat(32) })],
  [parent({ version: 'b7', more: 'x' }), parent({ version: 'b7', more: 'x' })],
  ...['trace-parent', 'trace.parent', 'trace_parent'].map((name) => [`${name}: ${value()}`]),
  ...Object.entries(VALID).flatMap(([field, text]) =>
    [`.${text.slice(1)}`, `${text.slice(0, -1)}.`, `${text}0`, `00${text}`, text.slice(1)].map(
      (wrong) => [parent({ [field]: wrong })],
    ),
  ),
  [parent({ version: 'ff' })],
  [parent({ trace: '0'.repeat(32) })],
  [parent({ span: '0'.repeat(16) })],
  [parent({ trace: TRACE.toUpperCase() })],
  [`${parent()}.`],
  [parent({ more: 'fields' })],
  [`${parent({ version: 'b7' })}.fields`],
];

const KEY_CHARACTERS = 'abcdefghijklmnopqrstuvwxyz0123456789_-*/';
const VALUE_CHARACTERS = String.fromCharCode(
  ...Array.from({ length: 95 }, (_, index) => 0x20 + index),
).replace(/[,=]/g, '');
const members = (from, to) =>
  Array.from({ length: to - from }, (_, index) => `m${from + index}=${index}`).join(',');

/** Header lines, and the one `tracestate` that must come out. */
const STATE_KEPT = [
  ...['TraceState', 'TRACESTATE'].map((name) => [[`${name}: a=1`], 'a=1']),
  ...PADDINGS.map(([left, right]) => [state(`${left}a=1${right}`), 'a=1']),
  [state('a=1 \t , \t b=2,\t \tc=3'), 'a=1,b=2,c=3'],
  [state('a=1', ''), 'a=1'],
  [state('', 'a=1'), 'a=1'],
  [state('z=1,y=2', 'a=3,b=4', 'm=5'), 'z=1,y=2,a=3,b=4,m=5'],
  ...[['a=1,a=1'], ['a=1,a=2'], ['a=1', 'a=1'], ['a=1', 'a=2']].map((twice) => [
    state(...twice),
    'a=1',
  ]),
  ...[
    [`${KEY_CHARACTERS}=${VALUE_CHARACTERS}`],
    [`${KEY_CHARACTERS}@${KEY_CHARACTERS}=${VALUE_CHARACTERS}`],
    [members(0, 10), members(10, 30), members(30, 32)],
    // In level 2 a key has no tenant and vendor parts: `@` is an ordinary character.
    ...['k@', 'k@@v', 'k@v@w', '1k', `k@${'v'.repeat(15)}`].map((key) => [`${key}=1,b=2`]),
    ...['k'.repeat(256), `${'k'.repeat(241)}@${'v'.repeat(14)}`, `${'k'.repeat(242)}@v`].map(
      (key) => ['a=1', `${key}=1`],
    ),
  ].map((lines) => [state(...lines), lines.join(',')]),
];

const STATE_DROPPED = [
  [],
  state(''),
  ['trace-state: a=1'],
  ['trace.state: a=1'],
  state(members(0, 10), members(10, 30), members(30, 33)),
  ...['k =1', 'K=1', 'k.v=1', '@k=1', `${'k'.repeat(257)}=1`, 'k=v=w', 'k='].flatMap((bad) => [
    state(`${bad},b=2`),
    state('a=1', bad),
  ]),
];

/** Returns a function that sends header lines and tells what the three resulting calls carried. */
async function startService(framework) {
  const upstream = await startUpstream();
  const app = await startApp(framework, {
    '/': async (_req, res) => {
      await Promise.all([1, 2, 3].map(async () => (await fetch(upstream.url)).text()));
      res.end();
    },
  });
  return async (lines) => {
    await exchange(app.port, requestHead('POST /', [...lines, 'Connection: close']));
    const calls = upstream.requests.splice(0).map(({ headers }) => {
      // Node.js joins doubled headers, so this shape also proves that there was only one.
      expect(headers.traceparent).toMatch(/^00-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-0[0-3]$/);
      const [, trace, span, flags] = headers.traceparent.split('-');
      return { span, shared: { trace, flags, state: headers.tracestate } };
    });
    expect(new Set([SPAN, ...calls.map((call) => call.span)]).size).toBe(4);
    for (const { shared } of calls) expect(shared).toEqual(calls[0].shared);
    return calls[0].shared;
  };
}

describe.each(SET_UPS)('$name', (framework) => {
  test('continues a valid traceparent', async () => {
    const send = await startService(framework);
    for (const lines of CONTINUED) expect((await send(lines)).trace, lines.join()).toBe(TRACE);
  });

  test('starts a new trace, without the tracestate, on any other', async () => {
    const send = await startService(framework);
    for (const lines of RESTARTED) {
      const sent = await send([...lines, ...state('a=1')]);
      expect(lines.join().toLowerCase()).not.toContain(sent.trace);
      expect(sent, lines.join()).toMatchObject({ flags: '03', state: undefined });
    }
  });

  test('passes the random flag on as it came, and clears unknown flags', async () => {
    const send = await startService(framework);
    for (const [flags, sent] of Object.entries({ '00': '01', '02': '03', '03': '03', fd: '01' })) {
      expect((await send([parent({ flags })])).flags, flags).toBe(sent);
    }
  });

  test.each([
    ['passes a valid tracestate on', STATE_KEPT],
    ['drops any other whole, and keeps the trace', STATE_DROPPED.map((lines) => [lines])],
  ])('%s', async (_name, cases) => {
    const send = await startService(framework);
    for (const [lines, expected] of cases) {
      const sent = await send([parent({ flags: '00' }), ...lines]);
      expect(sent, lines.join()).toMatchObject({ trace: TRACE, state: expected });
    }
  });
});
