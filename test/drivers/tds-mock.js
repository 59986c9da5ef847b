// Enough of SQL Server's protocol for tedious to log in and get answers. It runs no SQL.
// https://learn.microsoft.com/openspecs/windows_protocols/ms-tds/
import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';

const [RPC, REPLY, ATTENTION, TRANSACTION, LOGIN, PRELOGIN] = [3, 4, 6, 14, 16, 18];
const HEADER_BYTES = 8;

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const join = (...parts) => Buffer.concat(parts);
function integer(value, bytes) {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntLE(value, 0, bytes);
  return buffer;
}
const text = (value, lengthBytes = 1) => join(integer(value.length, lengthBytes), utf16(value));
const token = (type, ...parts) => join(hex(type), integer(join(...parts).length, 2), ...parts);

const done = (status = 0) => join(hex('fd'), integer(status, 2), Buffer.alloc(10));
const error = (number, message) =>
  token(
    'aa',
    integer(number, 4),
    hex('01 0e'),
    text(message, 2),
    text(''),
    text(''),
    hex('01000000'),
  );
const ROW = join(hex('81 0100 00000000 0000 38'), text('id'), hex('d1 07000000'));
const handle = (value) =>
  join(hex('ac 0000'), text('@handle'), hex('01 00000000 0000 26 04 04'), integer(value, 4));
const NO_ENCRYPTION = hex('00 000b 0006 01 0011 0001 ff 100000000000 02');
const LOGGED_IN = join(
  token('e3', hex('07 05 0904d00034 00')),
  token('ad', hex('01 74000004'), text('mock'), hex('10000000')),
  done(),
);
const BEGUN = token('e3', hex('08 08 0100000000000000 00'));
const ENDED = token('e3', hex('09 00 08 0100000000000000'));

/**
 * Answers each SELECT with one row. A statement that holds `duplicate` fails with error 2627, `twice`
 * with two errors, `hang` is not answered, and `hang_up` closes the socket.
 */
export async function startTdsMock() {
  const sockets = new Set();
  const mock = { healthChecks: 0 };
  let handles = 0;

  function answer(type, body, socket) {
    const holds = (word) => body.includes(utf16(word));
    if (type === PRELOGIN) return NO_ENCRYPTION;
    if (type === LOGIN) return LOGGED_IN;
    if (type === ATTENTION) return done(0x20);
    if (type === TRANSACTION) {
      const request = body.readUInt16LE(body.readUInt32LE(0));
      return join({ 5: BEGUN, 7: ENDED, 8: ENDED }[request] ?? hex(''), done());
    }
    if (holds('hang_up')) socket.destroy();
    if (holds('hang')) return undefined;
    if (holds('twice')) return join(error(207, 'One.'), error(208, 'Two.'), done(2));
    if (holds('duplicate')) {
      const message =
        "Violation of UNIQUE KEY constraint 'email'. The duplicate key value is (ann).";
      return join(error(2627, message), done(2));
    }
    if (holds('SELECT 1;')) mock.healthChecks++;
    if (type === RPC && holds('@stmt')) return join(handle(++handles), done());
    return holds('SELECT') ? join(ROW, done()) : done();
  }

  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => {}));
    let unread = hex('');
    let body = hex('');
    let isHanging = false;
    const send = (reply) => {
      const header = Buffer.from([REPLY, 1, 0, 0, 0, 0, 1, 0]);
      header.writeUInt16BE(HEADER_BYTES + reply.length, 2);
      socket.write(join(header, reply));
    };
    socket.on('data', (chunk) => {
      unread = join(unread, chunk);
      while (unread.length >= HEADER_BYTES && unread.length >= unread.readUInt16BE(2)) {
        const [type, status] = unread;
        body = join(body, unread.subarray(HEADER_BYTES, unread.readUInt16BE(2)));
        unread = unread.subarray(unread.readUInt16BE(2));
        if (!(status & 1)) continue;
        // A cancelled request gets its own last token before the cancellation's.
        if (isHanging) send(done());
        const reply = answer(type, body, socket);
        body = hex('');
        isHanging = !reply;
        if (reply) send(reply);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return Object.assign(mock, { port: server.address().port });
}
