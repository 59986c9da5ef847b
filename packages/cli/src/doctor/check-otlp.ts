import { newSpanId, newTraceId } from '@reqsight/correlation';
import { otlpProbe, type Signal } from '@reqsight/otlp';
import { resolveOtlp } from '@reqsight/sdk';
import { commonFields, createDependency, Diagnostics, type Item } from '@reqsight/telemetry';
import { type CheckContext, TEST_ITEM_NAME, testEvent } from './check-context.ts';
import { checkDestination } from './check-destination.ts';

const TEST_ITEMS: Readonly<Record<Signal, () => Item>> = {
  traces: () => ({
    ...createDependency(newSpanId(), TEST_ITEM_NAME, Date.now()),
    operationKind: 'internal',
    traceId: newTraceId(),
  }),
  logs: testEvent,
  metrics: () => ({
    kind: 'metric',
    ...commonFields(Date.now()),
    // A metric's name cannot contain a space.
    name: TEST_ITEM_NAME.replace(' ', '.'),
    value: 1,
    namespace: undefined,
    count: undefined,
    min: undefined,
    max: undefined,
    stdDev: undefined,
    aggregation: undefined,
  }),
};

/** Returns false if the environment names no OTLP endpoint at all. */
export async function checkOtlp(context: CheckContext): Promise<boolean> {
  const { defaults, diagnostics, report } = context;
  const warnings: string[] = [];
  const otlp = resolveOtlp({}, new Diagnostics({ warn: (warning) => warnings.push(warning) }));
  if (otlp === undefined && warnings.length === 0) return false;
  if (warnings.length > 0) report.heading('OTLP');
  for (const warning of warnings) diagnostics.logger.warn(warning);
  if (otlp === undefined) return true;

  for (const [signal, { source }] of otlp.switchedOff) {
    report.heading(`OTLP ${signal}`);
    report.setting('sending', { value: 'off', source });
  }
  for (const route of otlp.routes) {
    report.heading(`OTLP ${route.signal}`);
    for (const [name, stated] of Object.entries(route.stated)) {
      if (stated) report.setting(name, { ...stated, value: String(stated.value) });
    }
    const probe = otlpProbe(route, otlp, TEST_ITEMS[route.signal](), defaults);
    await checkDestination(probe, route.delivery, context);
  }
  if (otlp.routes.length === 0 && warnings.length === 0) {
    report.fail('Nothing is sent over OTLP. Unset the variables above that turn it off.');
  }
  return true;
}
