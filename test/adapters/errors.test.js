import { describe, expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { startApp } from '../support/frameworks.js';
import { SET_UPS } from './registered.js';

function chargeCard() {
  throw new TypeError('boom');
}
const throwing = (value) => () => {
  throw value;
};

describe.each(SET_UPS)('$name', (framework) => {
  async function fail(handler, settings) {
    const app = await startApp(framework, { '/pay/:id': handler }, settings);
    const { status } = await call(`${app.url}/pay/1`);
    const collector = await app.settle({ request: 1 });
    return { status, request: collector.requests()[0], exceptions: collector.exceptions() };
  }

  test.each([
    ['thrown', chargeCard],
    ['rejected', () => new Promise(setImmediate).then(chargeCard)],
  ])("ties a %s error, with the app's stack, to its request", async (_how, handler) => {
    const { status, request, exceptions } = await fail(handler);
    expect(status).toBe(500);
    expect(request).toMatchObject({ name: 'GET /pay/:id', responseCode: '500', success: false });
    const { operationId, id: parentId } = request;
    expect(exceptions).toMatchObject([{ operationId, parentId, operationName: 'GET /pay/:id' }]);
    const [detail] = exceptions[0].exceptions;
    expect(detail).toMatchObject({ typeName: 'TypeError', message: 'boom' });
    expect(detail.parsedStack[0]).toMatchObject({
      method: expect.stringContaining('chargeCard'),
      fileName: expect.stringContaining('errors.test.js'),
    });
  });

  test('records an error from before routing', async () => {
    const { status, exceptions } = await fail(() => {}, { before: chargeCard });
    expect(status).toBe(500);
    expect(exceptions).toHaveLength(1);
  });

  test('makes one item of a chain of causes, even a cyclic one', async () => {
    const inner = new AggregateError([new Error('first')], 'inner');
    const outer = new Error('outer', { cause: inner });
    inner.cause = outer;
    const { exceptions } = await fail(throwing(outer));
    const messages = exceptions.map((item) => item.exceptions.map(({ message }) => message));
    expect(messages).toEqual([['outer', 'inner', 'first']]);
  });

  test.each([
    ['a string', 'out of stock'],
    ['a plain object', { message: 'out of stock' }],
  ])('makes a readable item of %s', async (_kind, value) => {
    const { exceptions } = await fail(throwing(value));
    expect(exceptions).toMatchObject([{ exceptions: [{ message: 'out of stock' }] }]);
  });

  test('makes no exception of a 500 that nothing threw', async () => {
    const { request, exceptions } = await fail((_req, res) => res.writeHead(500).end());
    expect(request.success).toBe(false);
    expect(exceptions).toEqual([]);
  });
});
