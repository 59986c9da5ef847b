import { azureProbe } from '@reqsight/azure';
import type { DeliverySettings } from '@reqsight/delivery';
import { readConnection, type Setting } from '@reqsight/sdk';
import { type CheckContext, testEvent } from './check-context.ts';
import { checkDestination } from './check-destination.ts';

export async function checkAzure(
  stated: Setting,
  delivery: DeliverySettings,
  context: CheckContext,
): Promise<void> {
  const { defaults, diagnostics, report } = context;
  report.heading('Application Insights');
  const connection = readConnection(stated, diagnostics);
  if (typeof connection === 'string') return report.fail(connection);
  const { source } = stated;
  const maskedKey = `********-****-****-****-********${connection.instrumentationKey.slice(-4)}`;
  report.setting('instrumentation key', { value: maskedKey, source });
  report.setting('endpoint', { value: connection.ingestionEndpoint, source });
  const probe = azureProbe({ connection }, testEvent(), defaults);
  await checkDestination(probe, delivery, context);
}
