// Envelopes as a sender would write them, for the viewer's tests and its benchmark.
import { hash } from 'node:crypto';

const pad = (value, width) => String(value).padStart(width, '0');

/** Up to a minute. */
const durationText = (ms) => `00:00:${pad((ms / 1000).toFixed(7), 10)}`;

export const traceIdOf = (n) => hash('sha256', String(n)).slice(0, 32);

/** What is not named here goes into `baseData`. */
export function envelope(
  type,
  { role = 'shop', trace, parent, time, sampleRate, tags, ms, ...data },
) {
  return {
    name: `Microsoft.ApplicationInsights.${type}`,
    time: new Date(time ?? Date.now()).toISOString(),
    iKey: '11111111-2222-3333-4444-555555555555',
    sampleRate,
    tags: {
      'ai.cloud.role': role,
      'ai.operation.id': trace,
      'ai.operation.parentId': parent,
      ...tags,
    },
    data: {
      baseType: `${type}Data`,
      baseData: { ver: 2, duration: ms === undefined ? undefined : durationText(ms), ...data },
    },
  };
}

export function request({ code = 200, ...fields } = {}) {
  const outcome = { responseCode: String(code), success: code < 400 };
  return envelope('Request', { id: 'r', name: 'GET /', ms: 10, ...outcome, ...fields });
}

export function dependency(fields) {
  return envelope('RemoteDependency', { name: 'call', ms: 5, success: true, ...fields });
}

export const log = (message, fields) => envelope('Message', { message, ...fields });

export const event = (name, fields) => envelope('Event', { name, ...fields });

export const exception = (exceptions, fields) => envelope('Exception', { exceptions, ...fields });

export const metric = (point, fields) => envelope('Metric', { metrics: [point], ...fields });

export const asLines = (envelopes) => envelopes.map((one) => `${JSON.stringify(one)}\n`).join('');

/** A request, and batches of queries beneath it. Its last item is an exception. */
export function largeTrace(trace, count) {
  const start = Date.now() - 30_000;
  const items = [request({ trace, id: 'root', name: 'POST /import', time: start, ms: count * 2 })];
  for (let n = 0; items.length < count - 1; n++) {
    const batch = `batch ${Math.floor(n / 50)}`;
    const common = { trace, time: start + n * 2, role: 'importer' };
    items.push(
      n % 50 === 0
        ? request({ ...common, id: batch, parent: 'root', name: batch, ms: 99 })
        : dependency({ ...common, id: `q${n}`, parent: batch, name: `INSERT row ${n}`, ms: 1.5 }),
    );
  }
  const error = { typeName: 'RangeError', message: 'The last row is too long' };
  return [...items, exception([error], { trace, parent: 'root', time: start + count * 2 })];
}

/** A request, and `count` queries of one shape beneath it, of 5 ms each. */
export function ordersWithNPlusOne({ count = 6, name = 'GET /orders', ...common }) {
  const start = Date.now() - 30_000;
  const site = { fileName: '/srv/shop/orders.js', line: 29 };
  const queries = Array.from({ length: count }, (_, n) =>
    dependency({
      id: `q${n}`,
      parent: 'r',
      time: start + n * 5,
      type: 'postgresql',
      name: 'SELECT shipments',
      data: 'SELECT * FROM shipments WHERE order_id = $1',
      properties: { 'reqsight.evidence': JSON.stringify({ site, fingerprint: String(n) }) },
      ...common,
    }),
  );
  return [request({ name, time: start, ms: count * 5 + 2, ...common }), ...queries];
}
