import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { runFile, startFile } from '../support/child.js';
import { asLines } from './envelopes.js';

const BIN = new URL('../../dist/cli/bin.js', import.meta.url);

export const fixture = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Unlike `fetch`, this sends any header. `json` is the parsed body of a JSON reply. */
export async function ask(url, { body, client = http, ...options } = {}) {
  const method = body === undefined ? 'GET' : 'POST';
  const [reply] = await once(client.request(url, { method, ...options }).end(body), 'response');
  const text = String(await buffer(reply));
  const { statusCode: status, headers } = reply;
  const isJson = headers['content-type']?.startsWith('application/json');
  return { status, headers, text, json: isJson ? JSON.parse(text) : undefined };
}

/** Runs `reqsight view` to its end, for arguments that it refuses. */
export const runView = (...args) => runFile(BIN, { args: ['view', ...args] });

/** Runs `reqsight view` on a free port until the test ends. */
export async function startViewer(...args) {
  const child = startFile(BIN, { args: ['view', '--port', '0', ...args] });
  const line = await child.waitForLine('APPLICATIONINSIGHTS_CONNECTION_STRING=');
  const [, connectionString, url] = /"(.*IngestionEndpoint=(.*))"/.exec(line);
  const post = (body, headers) => ask(`${url}/v2.1/track`, { body, headers });
  const api = async (path) => (await ask(`${url}/api/${path}`)).json;
  return {
    child,
    url,
    connectionString,
    post,
    api,
    /** `call` is `ping` or `post`. Anything but text is sent as JSON. */
    live(call, data, headers) {
      const body = typeof data === 'string' ? data : JSON.stringify(data);
      return ask(`${url}/QuickPulseService.svc/${call}?ikey=any`, { body, headers });
    },
    setFilter: (filter, headers) =>
      ask(`${url}/api/live/filter`, { method: 'PUT', body: JSON.stringify(filter), headers }),
    send: (envelopes) => post(asLines(envelopes)),
    /** The names of the items that match a query, oldest first. */
    async names(query = {}) {
      const { items } = await api(`items?${new URLSearchParams({ sort: 'oldest', ...query })}`);
      return items.map(({ name }) => name);
    },
    /** A trace as indented lines. */
    async outline(traceId) {
      const { rows } = await api(`operations/${traceId}`);
      return rows.map(({ depth, item, missingId }) => {
        const text = item ? `${item.role} ${item.kind} ${item.name}` : `missing ${missingId}`;
        return '  '.repeat(depth) + text;
      });
    },
    /** Resolves with the exit code and all the output. */
    stop() {
      child.kill('SIGINT');
      return child.exited;
    },
  };
}

export async function viewerWith(envelopes) {
  const viewer = await startViewer();
  await viewer.send(envelopes);
  return viewer;
}
