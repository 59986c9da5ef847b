import { trackExecute } from 'reqsight/graphql';
import { describe, expect, test } from 'vitest';
import { startCapture } from '../support/capture.js';

describe('in any URL', () => {
  function masked(url) {
    const { client, telemetry } = startCapture();
    client.trackDependency({ name: 'a', data: url, duration: 1 });
    return telemetry.items()[0].data;
  }

  test.for([
    ['input', '{"card":"4111 1111"}'],
    ['input', '"ann"'],
    ['input', '4111'],
    ['variables', '{"a":["b"]}'],
    ['connectionParams', '{"who":"ann"}'],
    ['query', '{ user(name: "ann") { id } }'],
    ['query', '# ann\nquery User { user(name: "ann") { id } }'],
  ])('%s=%s is hidden', ([name, value]) => {
    const url = `/api?${new URLSearchParams({ batch: 1, [name]: value, z: 2 })}`;
    expect(masked(url)).toBe(`/api?batch=1&${name}=REDACTED&z=2`);
    expect(masked(`/login?next=${encodeURIComponent(url)}`)).not.toMatch(/ann|4111|%2522b/);
  });

  test.for(['query=shoes', 'query=query+planner', 'input=Paris', 'variables=wind,rain'])(
    '%s is kept',
    (parameter) => expect(masked(`/search?${parameter}`)).toBe(`/search?${parameter}`),
  );
});

describe('in a message', () => {
  /** Fails an operation with these messages, and logs each as a server would. */
  function run(variableValues, messages, body = '') {
    const { client, telemetry } = startCapture();
    const execute = trackExecute(() => ({ errors: messages.map((text) => new Error(text)) }));
    client.operation({ name: 'job' }, () => {
      execute({ document: { definitions: [], loc: { source: { body } } }, variableValues });
      for (const message of messages) client.trackTrace({ message });
    });
    const [exception, ...lines] = telemetry.items().slice(0, -1);
    return [exception.exceptions[0].message, ...lines.map((line) => line.message)];
  }

  const circular = { name: 'ann' };
  circular.self = circular;

  test.for([
    [{ a: [{ b: 4111 }] }, 'card 4111 is bad', 'card REDACTED is bad'],
    [{ a: 'say "hi"\n!' }, 'got "say \\"hi\\"\\n!"', 'got "REDACTED"'],
    [{ a: 'ann@shop.example' }, 'GET /u/ann%40shop.example', 'GET /u/REDACTED'],
    [{ a: 'ann', b: 'ann lee' }, 'no ann lee', 'no REDACTED'],
    [{ a: '$&*!' }, 'weak: $&*!', 'weak: REDACTED'],
    [{ a: '\ud800bad' }, 'got \ud800bad', 'got REDACTED'],
    [{ a: new Map([['k', 'ann']]) }, 'no ann', 'no REDACTED'],
    [circular, 'no ann', 'no REDACTED'],
    [{ page: 1, sort: 'id' }, 'page 1 has no id', 'page 1 has no id'],
  ])('%j', ([variables, message, expected]) => {
    expect(run(variables, [message])).toEqual([expected, expected]);
  });

  test("a document's literals are hidden, and its names are kept", () => {
    const body = '{ pay(card: 4111, note: """dear\nann""", to: "bob") }';
    expect(run({}, ['pay 4111 dear ann bob'], body)[0]).toBe(`pay${' REDACTED'.repeat(4)}`);
  });

  test('a message that could quote too many values to search for is hidden whole', () => {
    const rows = Array.from({ length: 5000 }, (_, n) => `row ${n}`);
    expect(run({ rows }, ['the disk is full'])[0]).toBe('the disk is full');
    expect(run({ rows }, ['row 7 is bad'])[0]).toBe('REDACTED');
  });

  test('every logged error of a long list is masked', () => {
    const messages = Array.from({ length: 300 }, (_, n) => `${n}. no ann`);
    expect(run({ a: 'ann' }, messages).at(-1)).toBe('299. no REDACTED');
  });
});
