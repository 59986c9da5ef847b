import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as correlation from 'reqsight/correlation';
import { assertHas, SPAN_ID, TRACE_ID, TRACEPARENT } from './support.js';

test('ids and headers', () => {
  assert.match(correlation.newTraceId(), /^[\da-f]{32}$/);
  assert.match(correlation.newSpanId(), /^[\da-f]{16}$/);
  const parent = { traceId: TRACE_ID, spanId: SPAN_ID, traceFlags: 1 };
  assertHas(correlation.parseTraceparent(TRACEPARENT), parent);
  assert.equal(correlation.parseTraceparent(null), undefined);
  assert.equal(correlation.formatTraceparent(parent), TRACEPARENT);
  assert.deepEqual(correlation.parseTracestate('a=1'), new Map([['a', '1']]));
  assert.equal(correlation.formatTracestate(new Map([['a', '1']])), 'a=1');
  assert.deepEqual(correlation.parseBaggage('a=b%20c'), new Map([['a', 'b c']]));
  assert.equal(correlation.formatBaggage(new Map([['a', 'b c']])), 'a=b%20c');
  assertHas(correlation.parseRequestId('|abc.1.'), { id: '|abc.1.', root: 'abc' });
  assert.equal(correlation.parseRequestContext('appId=cid-v1:abc'), 'cid-v1:abc');
  assert.equal(correlation.formatRequestContext('abc'), 'appId=cid-v1:abc');
});

test('contexts', () => {
  const headers = new Headers({ traceparent: TRACEPARENT, tracestate: 'a=1', baggage: 'b=2' });
  const context = correlation.continueTrace(headers, 'both');
  assertHas(context, { traceId: TRACE_ID, parentId: SPAN_ID, traceState: 'a=1', baggage: 'b=2' });
  const child = correlation.childContext(context);
  assertHas(child, { traceId: TRACE_ID, parentId: context.spanId, traceFlags: 1 });
  assertHas(correlation.traceHeaders(child), {
    traceparent: `00-${TRACE_ID}-${child.spanId}-01`,
    'request-id': `|${TRACE_ID}.${child.spanId}.`,
  });
  const legacy = correlation.continueTrace({ 'Request-Id': '|abc.1.' }, 'hierarchical');
  assert.match(correlation.traceHeaders(legacy, 'hierarchical')['request-id'], /^\|abc\.1\./);
  assertHas(correlation.runWithContext(child, correlation.currentContext), {
    spanId: child.spanId,
  });
  assert.equal(correlation.currentContext(), undefined);
});
