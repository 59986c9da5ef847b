import { loadLiveMetrics } from '@reqsight/azure';
import type { DeliverySettings } from '@reqsight/delivery';
import { readConnection, type Setting, wantsLiveMetrics } from '@reqsight/sdk';
import { startInterval } from '@reqsight/telemetry';
import type { CheckContext } from './check-context.ts';

/** Pings the service once, if `REQSIGHT_LIVE_METRICS` is on. */
export async function checkLiveMetrics(
  stated: Setting | undefined,
  delivery: DeliverySettings,
  { defaults, diagnostics, report }: CheckContext,
): Promise<void> {
  const connection = stated && readConnection(stated);
  // The check of Application Insights has reported an unusable connection string.
  if (!wantsLiveMetrics(undefined, diagnostics) || typeof connection === 'string') return;
  report.heading('Live Metrics');
  const { findLiveEndpoint, LiveService } = await loadLiveMetrics();
  const endpoint = findLiveEndpoint(connection && { connection });
  if (typeof endpoint === 'string') return report.fail(endpoint);
  const { url } = endpoint;
  const source = connection?.liveEndpoint ? 'the connection string' : 'the default';
  report.setting('endpoint', { value: url.origin, source });
  const service = new LiveService(endpoint, delivery, diagnostics);
  // A call never keeps the process alive.
  const keepAlive = startInterval(() => {}, delivery.sendTimeoutMs).ref();
  try {
    const { isSubscribed } = await service.ping(defaults.context);
    report.pass(
      `${url.host} answered a ping. ${isSubscribed ? 'Somebody' : 'Nobody'} is watching.`,
    );
  } catch (error) {
    const { message } = error as Error;
    const hint = ' This command sends no token, so an app that has one may work.';
    report.fail(message.includes('answered 401') ? message + hint : message);
  } finally {
    keepAlive.close();
    service.disconnect();
  }
}
