// Gives the same spans to the bridge or to Microsoft's exporter. The test puts `peer` before this.
const { context, SpanKind, SpanStatusCode, trace } = peer('@opentelemetry/api');

const { CLIENT, CONSUMER, INTERNAL, PRODUCER, SERVER } = SpanKind;
const START = Number(process.env.START);
const FAILED = { code: SpanStatusCode.ERROR };
const idsOf = (digit) => ({ traceId: digit.repeat(32), spanId: digit.repeat(16), traceFlags: 1 });
const STACK = 'RangeError: too far\n    at walk (/app/walk.js:3:7)';

const GET = { 'http.request.method': 'GET', 'http.response.status_code': 200 };
const CALL = { ...GET, 'url.full': 'https://pay.example/a?b=1', 'server.address': 'pay.example' };
const SERVED = { ...GET, 'url.scheme': 'https', 'server.address': 'shop', 'url.path': '/a/7' };
const OLD_GET = { 'http.method': 'GET', 'http.status_code': 200, 'http.flavor': '1.1' };
const QUERY = { 'db.statement': 'SELECT 1', 'db.name': 'shop', 'net.peer.name': 'db' };
const STABLE_QUERY = {
  'db.query.text': 'SELECT 1',
  'db.namespace': 'shop',
  'server.address': 'db',
};
const GRPC = { 'rpc.system': 'grpc', 'rpc.service': 'Cart', 'rpc.method': 'Get' };
const KAFKA = { 'messaging.system': 'kafka', 'messaging.destination.name': 'orders' };
const HUB = {
  'az.namespace': 'Microsoft.EventHub',
  'peer.address': 'ns.example/',
  'message_bus.destination': 'hub',
};
const SYSTEMS =
  'mssql mysql postgresql mongodb redis mariadb oracle db2 sqlite derby h2 hsqldb other_sql cassandra';

/** By case: `[kind, attributes, { name, links, isRoot, act }]`. */
const SPANS = {
  ...Object.fromEntries(
    SYSTEMS.split(' ').map((system) => [system, [CLIENT, { ...QUERY, 'db.system': system }]]),
  ),
  'database alone': [CLIENT, { 'db.system': 'redis', 'db.operation': 'GET' }],
  'database with port': [CLIENT, { ...QUERY, 'db.system': 'mssql', 'net.peer.port': 1433 }],
  'database by address': [CLIENT, { 'db.system': 'redis', 'net.peer.ip': '192.0.2.9' }],
  'database over HTTP': [CLIENT, { ...CALL, 'db.system.name': 'elasticsearch' }, { name: 'GET' }],
  'stable database': [CLIENT, { ...STABLE_QUERY, 'db.system.name': 'microsoft.sql_server' }],

  call: [CLIENT, { ...CALL, 'server.port': 443, 'network.peer.port': 443 }, { name: 'GET' }],
  'old call': [
    CLIENT,
    { ...OLD_GET, 'http.url': 'http://pay:81/a', 'http.host': 'pay:81' },
    { name: 'HTTP GET' },
  ],
  'call with no host': [CLIENT, { ...OLD_GET, 'http.url': 'http://pay/a' }, { name: 'GET' }],
  'named call': [CLIENT, CALL],
  'call to a service': [CLIENT, { ...CALL, 'peer.service': 'payments' }, { name: 'GET' }],
  'call with a secret': [
    CLIENT,
    { ...CALL, 'url.full': 'https://pay.example/?sig=a' },
    { name: 'GET' },
  ],
  'failed call': [
    CLIENT,
    { ...CALL, 'http.response.status_code': 503, 'error.type': '503' },
    { name: 'GET', act: (span) => span.setStatus({ ...FAILED, message: 'busy' }) },
  ],
  '404 with no status': [CLIENT, { ...CALL, 'http.response.status_code': 404 }, { name: 'GET' }],
  'step with a method': [INTERNAL, { 'http.method': 'GET' }],

  request: [
    SERVER,
    { ...SERVED, 'http.route': '/a/:id', 'client.address': '192.0.2.1', 'server.port': 443 },
    { name: 'GET' },
  ],
  'old request': [
    SERVER,
    {
      ...OLD_GET,
      'http.url': 'http://shop/a/7',
      'http.target': '/a/7',
      'http.route': '/a/:id',
      'http.client_ip': '192.0.2.1',
      'net.peer.ip': '192.0.2.2',
    },
    { name: 'HTTP GET' },
  ],
  'request with no route': [SERVER, { ...OLD_GET, 'http.url': 'http://shop/a/7' }, { name: 'GET' }],
  'request with a query': [SERVER, { ...SERVED, 'url.query': 'b=1', 'server.port': 8443 }],
  404: [SERVER, { ...SERVED, 'http.response.status_code': 404 }],
  401: [SERVER, { ...SERVED, 'http.response.status_code': 401 }],
  'accepted 404': [
    SERVER,
    { ...SERVED, 'http.response.status_code': 404 },
    { act: (span) => span.setStatus({ code: SpanStatusCode.OK }) },
  ],
  'peer address': [SERVER, { ...SERVED, 'network.peer.address': '2001:db8::1' }],
  'stated address': [
    CLIENT,
    { 'microsoft.client.ip': '192.0.2.3', 'microsoft.other': 1, '_MS.a': 1 },
  ],
  'client by name': [SERVER, { ...SERVED, 'client.address': 'gateway' }],
  user: [SERVER, { 'enduser.id': 'u-1', 'enduser.pseudo.id': 'p-1' }],
  bot: [SERVER, { 'user_agent.synthetic.type': 'bot', 'user_agent.original': 'Bot/1' }],

  'gRPC call': [CLIENT, { ...GRPC, 'rpc.grpc.status_code': 0, 'net.peer.name': 'cart' }],
  'failed gRPC call': [
    CLIENT,
    { ...GRPC, 'rpc.grpc.status_code': 14 },
    { act: (span) => span.setStatus(FAILED) },
  ],
  'gRPC request': [SERVER, { ...GRPC, 'rpc.grpc.status_code': 5 }],
  'stable gRPC': [CLIENT, { 'rpc.system.name': 'grpc', 'rpc.response.status_code': 'NOT_FOUND' }],
  'other RPC': [CLIENT, { 'rpc.system': 'aws-api' }],

  publish: [PRODUCER, KAFKA],
  receive: [CLIENT, KAFKA],
  consume: [CONSUMER, KAFKA, { links: [{ context: idsOf('a') }, { context: idsOf('b') }] }],
  'Azure step': [INTERNAL, { 'az.namespace': 'Microsoft.Storage' }],
  'Event Hubs call': [CLIENT, HUB],
  'Event Hubs publish': [PRODUCER, HUB],
  'Event Hubs consume': [
    CONSUMER,
    HUB,
    {
      links: [100, 300].map((ms) => ({
        context: idsOf('a'),
        attributes: { enqueuedTime: START - ms },
      })),
    },
  ],

  model: [
    CLIENT,
    {
      'gen_ai.provider.name': 'openai',
      'gen_ai.request.model': 'small',
      'gen_ai.request.max_tokens': 50,
      'gen_ai.request.temperature': 0.5,
      'gen_ai.response.finish_reasons': ['stop'],
      'gen_ai.usage.input_tokens': 12,
      'gen_ai.conversation.id': 'c-1',
      'gen_ai.input.messages': JSON.stringify([{ role: 'user', content: 'é '.repeat(80_000) }]),
      'gen_ai.output.messages': 'word '.repeat(4000),
      'microsoft.gen_ai.main_agent.name': 'planner',
    },
  ],
  step: [INTERNAL, { rows: 2, cached: true, 'ai.operation.name': 'import' }],
  'step at the root': [INTERNAL, {}, { isRoot: true }],
  events: [
    INTERNAL,
    {},
    {
      act(span) {
        span.addEvent('cache miss', { case: 'event', shard: 3 }, START);
        const thrown = { 'exception.type': 'RangeError', 'exception.message': 'too far' };
        const more = { 'exception.stacktrace': STACK, 'exception.escaped': true };
        span.addEvent('exception', { case: 'exception event', ...thrown, ...more }, START);
        span.recordException(Object.assign(new RangeError('too far'), { stack: STACK }), START);
      },
    },
  ],
};

function startOfficial() {
  const { NodeSDK, tracing } = peer('@opentelemetry/sdk-node');
  const { AzureMonitorTraceExporter } = peer('@azure/monitor-opentelemetry-exporter');
  const exporter = new AzureMonitorTraceExporter({ disableOfflineStorage: true });
  const processor = new tracing.BatchSpanProcessor(exporter);
  new NodeSDK({ autoDetectResources: false, spanProcessors: [processor] }).start();
  return () => processor.forceFlush();
}

function startBridge() {
  require('reqsight/otel').bridgeOpenTelemetry();
  return () => require('reqsight').getClient().flush();
}

const flush = process.argv.at(-1) === 'official' ? startOfficial() : startBridge();
const tracer = trace.getTracer('library');
const parent = trace.setSpanContext(context.active(), idsOf('1'));
for (const [label, [kind, given, options = {}]] of Object.entries(SPANS)) {
  const { name = 'work', links, isRoot: root, act } = options;
  const attributes = { case: label, ...given };
  const span = tracer.startSpan(name, { kind, attributes, links, root, startTime: START }, parent);
  act?.(span);
  span.end(START + 25);
}
flush();
