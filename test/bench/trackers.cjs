// How each contender is set up. Each returns its flush, and reqsight also its adapter.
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
    setProperties: (properties) => currentOperation().setProperties(properties),
  };
}

function openTelemetry(exporter) {
  const { NodeSDK, tracing } = require('@opentelemetry/sdk-node');
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
  // The default queue of 2,048 overflows under this load, which would void the run.
  const processor = new tracing.BatchSpanProcessor(exporter, { maxQueueSize: 100_000 });
  new NodeSDK({
    autoDetectResources: false,
    spanProcessors: [processor],
    instrumentations: [new HttpInstrumentation(), new UndiciInstrumentation()],
  }).start();
  return { flush: () => processor.forceFlush() };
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
  'otel-azure'() {
    const { AzureMonitorTraceExporter } = require('@azure/monitor-opentelemetry-exporter');
    return openTelemetry(new AzureMonitorTraceExporter({ connectionString }));
  },
  'otel-otlp'() {
    const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-proto');
    return openTelemetry(new OTLPTraceExporter({ url: `${SINK}/${NAME}/v1/traces` }));
  },
};
