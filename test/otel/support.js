import { join } from 'node:path';
import { trace } from '@opentelemetry/api';
import { bridgeOpenTelemetry } from 'reqsight/otel';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { startBoth } from '../otlp/support.js';

/** Source for a child process, in which `peer()` loads one of the benchmark's packages. */
export const PEER = `const peer = require('node:module').createRequire(${JSON.stringify(join(ROOT, 'test/bench/package.json'))});`;

/** As `startBoth`, with the API bridged to the client until the test ends. */
export async function startBridge(options) {
  const both = await startBoth(options);
  onTestFinished(bridgeOpenTelemetry({ client: both.client }));
  return { ...both, tracer: trace.getTracer('some-library', '1.2.3') };
}

/** Each span's name, with the name of its parent, or else the parent's id. */
export function parents(spans, label = ({ name }) => name) {
  const parentOf = ({ traceId, parentSpanId }) => {
    const parent = spans.find((span) => span.traceId === traceId && span.spanId === parentSpanId);
    return parent ? label(parent) : parentSpanId;
  };
  return Object.fromEntries(spans.map((span) => [label(span), parentOf(span)]));
}
