import { chooseProxy, type DeliverySettings, type Probe, sendProbe } from '@reqsight/delivery';
import type { CheckContext } from './check-context.ts';
import type { Report } from './report.ts';

/** With a larger clock skew, tokens are rejected and the spans of a trace appear out of order. */
const MAX_SKEW_MINUTES = 5;

function checkClock(serverDate: string | undefined, report: Report): void {
  const minutes = Math.round((Date.now() - Date.parse(serverDate ?? '')) / 60_000);
  if (Number.isNaN(minutes)) return;
  const skew = `${Math.abs(minutes)} minutes ${minutes > 0 ? 'ahead of' : 'behind'}`;
  const problem = `This machine's clock is ${skew} the server's. Turn on time synchronisation (NTP).`;
  if (Math.abs(minutes) > MAX_SKEW_MINUTES) report.fail(problem);
  else report.pass("The clock agrees with the server's.");
}

export async function checkDestination(
  probe: Probe,
  settings: DeliverySettings,
  { diagnostics, report }: CheckContext,
): Promise<void> {
  const { url, name } = probe.destination;
  const { proxy, source } = chooseProxy(url, undefined);
  // `origin` leaves out the proxy's login.
  report.setting('proxy', { value: proxy?.origin ?? 'none', source });
  try {
    const { reply, result } = await sendProbe(probe, settings, diagnostics);
    const needsToken = name === 'azure' && reply.status === 401;
    const hint = needsToken ? ' This command sends no token, so an app that has one may work.' : '';
    if (result.problem === undefined) report.pass(`${url.host} accepted a test item.`);
    else report.fail(result.problem + hint);
    checkClock(reply.headers.date, report);
  } catch (error) {
    report.fail((error as Error).message);
  }
}
