import fc from 'fast-check';
import {
  childContext,
  continueTrace,
  formatRequestContext,
  parseRequestContext,
  parseRequestId,
  traceHeaders,
} from 'reqsight/correlation';
import { describe, expect, test } from 'vitest';
import { damaged, forAll, HEADER_SAFE, hexId } from '../../../test/support/properties.js';

const ROOT = '4bf92f3577b34da6a3ce929d0e0e4736';
const GUID = '4BF92F35-77B3-4DA6-A3CE-929D0E0E4736';
const receive = (id, format) => continueTrace({ 'Request-Id': id }, format);
const idOf = (context) => traceHeaders(context)['request-id'];

describe('Request-Id', () => {
  test.each([
    ['|abc.1.f3_', 'abc'],
    ['|abc', 'abc'],
    ['abc.1', 'abc'],
    ['|a_b#c.1.', 'a_b#c'],
  ])('finds the root of %s', (id, root) => {
    expect(parseRequestId(` ${id}\t`)).toEqual({ id, root });
  });

  test.each([undefined, null, '', '|', '|.1.', '|a.1., |b.1.', '|é.', '|a.\r\n'])(
    'counts %j as absent',
    (header) => expect(parseRequestId(header)).toBeUndefined(),
  );

  test('reads up to 1,024 bytes', () => {
    expect(parseRequestId('|a.'.padEnd(1024, '1'))?.root).toBe('a');
    expect(parseRequestId('|a.'.padEnd(1025, '1'))).toBeUndefined();
  });

  test.each([
    [`|${ROOT}.1.`, undefined],
    [`|${ROOT.toUpperCase()}.1`, ROOT.toUpperCase()],
    [`|${GUID}.1.`, GUID],
    [GUID, GUID],
    [`{${GUID}}`, `{${GUID}}`],
  ])('makes the root of %s the trace id, and keeps another spelling', (id, legacyRootId) => {
    expect(receive(id)).toMatchObject({ traceId: ROOT, parentId: id, legacyRootId });
  });

  test.each(['abc', '0'.repeat(32), ROOT.slice(1), `${ROOT}0`, `{${GUID}`, `${GUID}}`])(
    'keeps the root %s beside a new trace id',
    (root) => {
      const context = receive(`|${root}.1.`);
      expect(context).toMatchObject({ legacyRootId: root, parentId: `|${root}.1.` });
      expect(context.traceId).toMatch(/^(?!0{32})[\da-f]{32}$/);
    },
  );

  test('makes any GUID the trace id', () => {
    forAll(fc.uuid(), (guid) => {
      expect(receive(`|${guid}.1.`).traceId).toBe(guid.replaceAll('-', ''));
    });
  });
});

describe('the hierarchical format', () => {
  test.each(['|abc.1.', '|abc.1', 'abc.1'])('adds a node to %s, and one per call', (id) => {
    const context = receive(id, 'hierarchical');
    const own = idOf(context);
    expect(own).toMatch(/^\|abc\.1\.[\da-f]{8}_$/);
    const calls = [childContext(context), childContext(context)];
    expect(calls.map(idOf)).toEqual([`${own}1.`, `${own}2.`]);
    expect(calls.map((call) => call.parentId)).toEqual([own, own]);
  });

  test('fills 1,024 bytes, then drops whole nodes for one that ends in #', () => {
    const fits = `${'|abc.'.padEnd(1014, 'x')}.`;
    expect(idOf(receive(fits, 'hierarchical'))).toMatch(/^.{1015}[\da-f]{8}_$/);
    expect(idOf(receive(`${fits}7.`, 'hierarchical'))).toMatch(/^.{1014}\.[\da-f]{8}#$/);
    const oneLongNode = `${'|abc.'.padEnd(1015, 'x')}.`;
    expect(idOf(receive(oneLongNode, 'hierarchical'))).toMatch(/^\|abc\.[\da-f]{8}#$/);
  });

  test.each(['x'.repeat(1020), `a_${'x'.repeat(1018)}`])(
    'gives way to the trace id when the root alone leaves no room (%#)',
    (root) => {
      const context = receive(`|${root}.`, 'hierarchical');
      expect(parseRequestId(idOf(context)).root).toBe(context.traceId);
    },
  );

  test('keeps the trace, and ids apart, over 300 hops', () => {
    const ids = [`|${ROOT}.`];
    for (let hop = 0; hop < 300; hop++) {
      const context = receive(ids.at(-1), 'hierarchical');
      expect(context.traceId).toBe(ROOT);
      ids.push(idOf(childContext(context)));
    }
    expect(new Set(ids).size).toBe(301);
    expect(ids.at(-1)).toContain('#');
  });

  test('always sends an id that the next service accepts, with the same root', () => {
    const nodes = fc.array(fc.stringMatching(/^[a-z0-9]{1,9}[._]$/), { minLength: 1 });
    const nearLimit = fc.integer({ min: 990, max: 1024 });
    forAll(hexId(32), nodes, nearLimit, (root, path, length) => {
      const context = receive(`|${root}.`.padEnd(length, path.join('')), 'hierarchical');
      for (const sent of [context, childContext(context)].map(idOf)) {
        expect(parseRequestId(sent)).toEqual({ id: sent, root });
      }
    });
  });
});

describe('Correlation-Context', () => {
  const passedOn = (header) => continueTrace({ 'Correlation-Context': header }).correlationContext;

  test.each(['a=1', 'a=1, a=2,b=two words', 'a='.padEnd(1024, 'v')])('is kept (%#)', (header) => {
    expect(passedOn(header)).toBe(header);
  });

  test.each(['', 'a', '=1', 'a=1,b', 'a=\n', 'a='.padEnd(1025, 'v')])(
    'is dropped (%#)',
    (header) => {
      expect(passedOn(header)).toBeUndefined();
    },
  );

  test('is safe to send however it was damaged', () => {
    forAll(damaged(fc.constant('tenant=acme, plan=pro')), (header) => {
      expect(passedOn(header) ?? '').toMatch(HEADER_SAFE);
    });
  });
});

describe('Request-Context', () => {
  test.each([
    ['roleName=web, appId=cid-v1:a-1', 'cid-v1:a-1'],
    ['appId=cid-v1:', undefined],
    ['appId=cid-v1:<b>', undefined],
    ['appId=cid-v1:a,'.padEnd(1025), undefined],
    [undefined, undefined],
    [null, undefined],
  ])('reads the application (%#)', (header, expected) => {
    expect(parseRequestContext(header)).toBe(expected);
  });

  test('reads back what it writes, from either form of the id', () => {
    forAll(fc.uuid(), fc.constantFrom('', 'cid-v1:'), (id, prefix) => {
      expect(parseRequestContext(formatRequestContext(prefix + id))).toBe(`cid-v1:${id}`);
    });
  });

  test('takes only a plain id from a damaged header', () => {
    forAll(damaged(fc.uuid().map(formatRequestContext)), (header) => {
      const application = parseRequestContext(header);
      if (application !== undefined) expect(application).toMatch(/^cid-v1:[\w-]+$/i);
    });
  });
});
