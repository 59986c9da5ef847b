// How each contender is set up. Each returns its flush, and reqsight also its adapter. The second
// argument says whether the app uses PostgreSQL, Redis and pino.
const { SINK, NAME, DIST = '../../dist' } = process.env;
const connectionString = `InstrumentationKey=1aa11111-bbbb-4ccc-8ddd-eeeeffff3333;IngestionEndpoint=${SINK}/${NAME}`;

function reqsight(framework, options) {
  const { configure, currentOperation } = require(`${DIST}/cjs/index.cjs`);
  const client = configure(options);
  const { aiPlugin, aiMiddleware } = require(`${DIST}/cjs/${framework}.cjs`);
  return {
    adapter: aiPlugin ?? aiMiddleware(),
    flush: () => client.flush({ timeoutMs: 60_000 }),
    stats: () => client.stats(),
    integrate(target, entry) {
      const { instrument, withTelemetry } = require(`${DIST}/cjs/${entry}.cjs`);
      return (instrument ?? withTelemetry)(target);
    },
    setProperties: (properties) => currentOperation().setProperties(properties),
  };
}

function stackInstrumentations() {
  const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
  const { IORedisInstrumentation } = require('@opentelemetry/instrumentation-ioredis');
  const { PinoInstrumentation } = require('@opentelemetry/instrumentation-pino');
  return [
    // By default each query also gets a span for taking a connection from the pool.
    new PgInstrumentation({ ignoreConnectSpans: true }),
    new IORedisInstrumentation(),
    new PinoInstrumentation(),
  ];
}

function openTelemetry(exporter, logExporter) {
  const { NodeSDK, logs, tracing } = require('@opentelemetry/sdk-node');
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
  // The default queue of 2,048 overflows under this load, which would void the run.
  const queue = { maxQueueSize: 100_000 };
  const spans = new tracing.BatchSpanProcessor(exporter, queue);
  const lines = logExporter ? new logs.BatchLogRecordProcessor(logExporter, queue) : undefined;
  new NodeSDK({
    autoDetectResources: false,
    spanProcessors: [spans],
    ...(lines && { logRecordProcessors: [lines] }),
    instrumentations: [
      new HttpInstrumentation(),
      new UndiciInstrumentation(),
      ...(lines ? stackInstrumentations() : []),
    ],
  }).start();
  return { flush: () => Promise.all([spans.forceFlush(), lines?.forceFlush()]) };
}

module.exports = {
  bare: () => ({ flush() {} }),
  // Not a tracker: it shows what this way of seeing a response end costs by itself.
  'on-finished'() {
    const onFinished = require('on-finished');
    const { subscribe } = require('node:diagnostics_channel');
    subscribe('http.server.request.start', ({ response }) => onFinished(response, () => {}));
    return { flush() {} };
  },
  floor: (framework) => require('./floor.cjs')(framework, `${SINK}/${NAME}/v2.1/track`),
  'reqsight-azure': (framework) => reqsight(framework, { connectionString }),
  // The sink answers as if somebody were watching.
  'reqsight-live': (framework) =>
    reqsight(framework, {
      connectionString: `${connectionString};LiveEndpoint=${SINK}/${NAME}`,
      liveMetrics: true,
    }),
  'reqsight-register'() {
    process.env.APPLICATIONINSIGHTS_CONNECTION_STRING = connectionString;
    require(`${DIST}/cjs/register.cjs`);
    const client = require(`${DIST}/cjs/index.cjs`).getClient();
    return { flush: () => client.flush({ timeoutMs: 60_000 }) };
  },
  'reqsight-otlp': (framework) => reqsight(framework, { otlp: { endpoint: `${SINK}/${NAME}` } }),
  applicationinsights() {
    const appInsights = require('applicationinsights');
    appInsights
      .setup(connectionString)
      .setSendLiveMetrics(false)
      .setAutoCollectHeartbeat(false)
      .start();
    return {
      flush: () => new Promise((callback) => appInsights.defaultClient.flush({ callback })),
    };
  },
  'otel-azure'(_framework, hasStack) {
    const azure = require('@azure/monitor-opentelemetry-exporter');
    return openTelemetry(
      new azure.AzureMonitorTraceExporter({ connectionString }),
      hasStack && new azure.AzureMonitorLogExporter({ connectionString }),
    );
  },
  'otel-otlp'(_framework, hasStack) {
    const { OTLPLogExporter } = require('@opentelemetry/exporter-logs-otlp-proto');
    const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-proto');
    return openTelemetry(
      new OTLPTraceExporter({ url: `${SINK}/${NAME}/v1/traces` }),
      hasStack && new OTLPLogExporter({ url: `${SINK}/${NAME}/v1/logs` }),
    );
  },
  sentry(_framework, hasStack) {
    const Sentry = require('@sentry/node');
    Sentry.init({
      dsn: `${SINK.replace('//', '//key@')}/${NAME}/1`,
      tracesSampleRate: 1,
      // By default it drops what does not fit in 64 sends at once.
      transportOptions: { bufferSize: 100_000 },
      ...(hasStack && { enableLogs: true, integrations: [Sentry.pinoIntegration()] }),
    });
    return { flush: () => Sentry.flush(60_000) };
  },
};
