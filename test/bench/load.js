import { once } from 'node:events';
import { connect } from 'node:net';

const CLOSING_BRACE = 0x7d;

/**
 * On loopback, the kernel bills the server for waking a client that sleeps. That would add a few
 * µs to any server slower than this client, which no remote client would cost it.
 */
async function withoutSleeping(work) {
  let turn;
  const spin = () => {
    turn = setImmediate(spin);
  };
  spin();
  await work.finally(() => clearImmediate(turn));
}

/**
 * Keeps connections to one server, each with one request at a time. It is written on raw sockets
 * so that it can outrun the server from a single core. With `maySleep` it leaves that core to
 * other programs, such as a database.
 */
export async function openLoad(port, connections, pathFor, maySleep = false) {
  const sockets = Array.from({ length: connections }, () =>
    connect(port, '127.0.0.1').setNoDelay(),
  );
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  let serial = 0;
  return {
    /** Resolves with the latency of each request, in milliseconds. */
    async burst(count) {
      const latencies = [];
      let left = count;
      const drive = (socket) =>
        new Promise((resolve, reject) => {
          let sentAt;
          const next = () => {
            if (left-- <= 0) return resolve(socket.removeAllListeners('data').off('close', reject));
            sentAt = performance.now();
            socket.write(
              `GET ${pathFor(serial++)} HTTP/1.1\r\nHost: shop.example\r\nUser-Agent: bench\r\nAccept: */*\r\n\r\n`,
            );
          };
          socket.once('close', reject).on('data', (chunk) => {
            const head = chunk.latin1Slice(0, Math.min(12, chunk.length));
            if (head.startsWith('HTTP/') && !head.endsWith('200')) reject(new Error(String(chunk)));
            if (chunk.at(-1) !== CLOSING_BRACE) return;
            latencies.push(performance.now() - sentAt);
            next();
          });
          next();
        });
      const work = Promise.all(sockets.map(drive));
      await (maySleep ? work : withoutSleeping(work));
      return latencies;
    },
    close() {
      for (const socket of sockets) socket.destroy();
    },
  };
}
