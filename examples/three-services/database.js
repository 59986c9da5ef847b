// PostgreSQL in memory, on a loopback port, so that the services reach it with the ordinary `pg`.
// PGlite has one session, which all connections share, so the services must use no transactions.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { PGlite } from '@electric-sql/pglite';

// https://www.postgresql.org/docs/current/protocol-message-formats.html
const STARTUP = '\0';
const TERMINATE = 'X';
/** The messages after which a client waits: its start-up, a simple query, and Sync. */
const ENDS_EXCHANGE = [STARTUP, 'Q', 'S'];

const database = await PGlite.create();
await database.exec(readFileSync(new URL('schema.sql', import.meta.url), 'utf8'));

/** Yields each exchange whole, so that one connection's Bind never follows another's Parse. */
async function* exchangesOf(socket) {
  let bytes = Buffer.alloc(0);
  let offset = 0;
  for await (const chunk of socket) {
    bytes = Buffer.concat([bytes, chunk]);
    while (offset + 5 <= bytes.length) {
      const type = String.fromCharCode(bytes[offset]);
      if (type === TERMINATE) return;
      // A start-up message has no type, and begins with its length.
      const lengthAt = type === STARTUP ? offset : offset + 1;
      const end = lengthAt + Math.max(4, bytes.readUInt32BE(lengthAt));
      if (end > bytes.length) break;
      offset = end;
      if (!ENDS_EXCHANGE.includes(type)) continue;
      yield bytes.subarray(0, end);
      bytes = bytes.subarray(end);
      offset = 0;
    }
  }
}

async function serve(socket) {
  for await (const exchange of exchangesOf(socket)) {
    await database.runExclusive(() =>
      database.execProtocolRawStream(exchange, {
        // PGlite reuses the memory that it passes.
        onRawData: (reply) => socket.write(Buffer.from(reply)),
      }),
    );
  }
}

const server = createServer({ noDelay: true }, (socket) => {
  serve(socket).catch(() => socket.destroy());
});
server.listen(0, '127.0.0.1', () => {
  console.log(`postgres://postgres@127.0.0.1:${server.address().port}/postgres`);
});
