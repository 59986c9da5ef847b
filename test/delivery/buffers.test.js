import http from 'node:http';
import { Duplex } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { KEY } from '../support/collector.js';
import { clientOf, numbered } from './support.js';

const ENDPOINT = 'http://127.0.0.1:1';
const LARGE = 16 * 1024;

/** An agent whose sockets answer 200 at once, and hand over each body without copying it. */
function agentOf({ finishesWrites }) {
  const bodies = [];
  const createConnection = () =>
    new Duplex({
      read() {},
      write(chunk, _encoding, done) {
        if (chunk.length < LARGE) return done();
        bodies.push(chunk);
        if (finishesWrites) done();
        setImmediate(() => this.push('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n'));
      },
    });
  return { agent: Object.assign(new http.Agent(), { createConnection }), bodies };
}

describe.each([
  [
    'Application Insights',
    { connectionString: `InstrumentationKey=${KEY};IngestionEndpoint=${ENDPOINT}` },
    gunzipSync,
  ],
  ['OTLP', { otlp: { endpoint: ENDPOINT } }, (body) => body],
])('the body of a large send to %s', (_name, destination, decode) => {
  async function sendBatches(socket) {
    const { agent, bodies } = agentOf(socket);
    const { client } = clientOf({}, { ...destination, delivery: { agent } });
    for (const batch of numbered(4)) {
      for (const _ of numbered(2400)) client.trackDependency({ name: `batch-${batch}` });
      expect(await client.flush()).toMatchObject({ sent: 2400 });
    }
    expect(bodies).toHaveLength(4);
    return bodies;
  }

  test('takes no new memory', async () => {
    const bodies = await sendBatches({ finishesWrites: true });
    expect(new Set(bodies.map(({ buffer }) => buffer)).size).toBe(1);
  });

  test('stays intact if the server answers before it has all been written', async () => {
    const bodies = await sendBatches({ finishesWrites: false });
    const namesIn = (body) => [...new Set(String(decode(body)).match(/batch-\d/g))];
    expect(bodies.map(namesIn)).toEqual(numbered(4).map((batch) => [`batch-${batch}`]));
  });
});
