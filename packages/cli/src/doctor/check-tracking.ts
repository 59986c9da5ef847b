import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { type ClientOptions, createClient, runningClient } from '@reqsight/sdk';
import { type DiagnosticsLogger, type Item, toText } from '@reqsight/telemetry';
import type { CheckContext } from './check-context.ts';

/** Resolves once the whole response has come. */
type Caller = (url: string) => Promise<unknown>;

interface Undici {
  readonly Agent: new () => object;
  request(url: string, options: object): Promise<{ body: { text(): Promise<string> } }>;
}

const TIMEOUT_MS = 5000;

/** Loads the project's own copy of a library. */
export const load: NodeJS.Require = createRequire(join(process.cwd(), 'package.json'));

/** Returns a client that sends nothing, and puts its items in `items`. */
export function trialClient(
  items: Item[],
  logger: DiagnosticsLogger,
  options?: ClientOptions,
): ReturnType<typeof runningClient> {
  const client = runningClient(
    createClient({
      // The hook drops every item, and the other settings are checked elsewhere.
      hooks: [(item) => items.push(item) < 0],
      delivery: { mode: 'memory' },
      otlp: false,
      liveMetrics: false,
      headerFormat: 'both',
      metrics: { standard: false, process: false },
      diagnostics: { warn() {} },
      ...options,
    }),
  );
  client.pipeline.diagnostics.logger = logger;
  return client;
}

function projectUndici(): Record<string, Caller> {
  try {
    const { Agent, request }: Undici = load('undici');
    const call: Caller = async (url) => {
      const options = { dispatcher: new Agent(), signal: AbortSignal.timeout(TIMEOUT_MS) };
      return (await request(url, options)).body.text();
    };
    return { [`undici ${load('undici/package.json').version}`]: call };
  } catch {
    return {};
  }
}

export async function httpGet(url: string): Promise<void> {
  const request = get(url, { agent: false, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const [response] = await once(request, 'response');
  await once(response.resume(), 'end');
}

const BUILT_IN_CALLERS: Record<string, Caller> = {
  'node:http': httpGet,
  fetch: async (url) => (await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) })).text(),
};

/** Calls a local server with each HTTP client, to check that our patches work on this Node.js. */
export async function checkTracking({ diagnostics, report }: CheckContext): Promise<void> {
  report.heading('Outgoing calls');
  const items: Item[] = [];
  const client = trialClient(items, diagnostics.logger);
  client.trackOutgoingCalls();
  let hadHeaders = false;
  const server = createServer((req, res) => {
    hadHeaders = req.headers.traceparent !== undefined;
    res.writeHead(200, { connection: 'close' }).end();
  });
  for (const [name, call] of Object.entries({ ...BUILT_IN_CALLERS, ...projectUndici() })) {
    items.length = 0;
    hadHeaders = false;
    try {
      if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening');
      await call(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
      if (items.length === 1 && hadHeaders) report.pass(`Calls made with ${name} are tracked.`);
      else
        report.fail(
          `Calls made with ${name} are not tracked. Upgrade reqsight, or look for a library in NODE_OPTIONS that replaces it.`,
        );
    } catch (error) {
      report.setting(name, {
        value: `not checked: ${toText(error)}`,
        source: 'a call to 127.0.0.1',
      });
    }
  }
  server.close();
  await client.close();
}
