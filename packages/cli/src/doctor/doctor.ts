import { parseArgs } from 'node:util';
import { spoolFolderPath } from '@reqsight/delivery';
import {
  findConnectionString,
  fromEnvironment,
  NO_DESTINATION,
  resolveDelivery,
  resolveIdentity,
  type Setting,
} from '@reqsight/sdk';
import { Diagnostics, VERSION } from '@reqsight/telemetry';
import type { Command } from '../command.ts';
import { checkAzure } from './check-azure.ts';
import { checkEnvironment } from './check-environment.ts';
import { checkLibraries } from './check-libraries.ts';
import { checkLiveMetrics } from './check-live-metrics.ts';
import { checkOtlp } from './check-otlp.ts';
import { checkSpool } from './check-spool.ts';
import { checkTraceVariables } from './check-trace-variables.ts';
import { checkTracking } from './check-tracking.ts';
import { Report } from './report.ts';

const USAGE = `Usage: reqsight doctor

Prints the settings that this environment and a .env file give, lists the project's libraries and
whether each is tracked, sends one item named "reqsight doctor" to Application Insights and to each
OTLP signal's endpoint, and says what is wrong. Exits with 1 if anything is. Run it in the project's
folder, where the app runs; options that the app sets in code are not seen.`;

function settingFrom(variable: string, value: string): Setting {
  return { value, source: fromEnvironment(variable)?.source ?? 'the default' };
}

export const run: Command = async (args) => {
  if (parseArgs({ args, options: { help: { type: 'boolean', short: 'h' } } }).values.help) {
    console.log(USAGE);
    return 0;
  }
  const report = new Report();
  const diagnostics = new Diagnostics({ warn: (text) => report.fail(text.replace(/^\w+: /, '')) });
  console.log(`reqsight ${VERSION} on Node.js ${process.versions.node}`);

  checkEnvironment(report);

  report.heading('Service');
  const { roleName, roleInstance, appVersion } = resolveIdentity({});
  report.setting('role name', roleName);
  report.setting('role instance', roleInstance);
  if (appVersion) report.setting('app version', appVersion);
  const context = { roleName: roleName.value, roleInstance: roleInstance.value };
  const checkContext = { defaults: { context, properties: {} }, diagnostics, report };

  checkTraceVariables(checkContext);

  report.heading('Delivery');
  const delivery = resolveDelivery(undefined, diagnostics);
  report.setting('mode', settingFrom('REQSIGHT_DELIVERY_MODE', delivery.mode));
  if (delivery.mode !== 'memory') {
    const folder = spoolFolderPath(delivery.spoolFolder);
    report.setting('spool folder', settingFrom('REQSIGHT_SPOOL_FOLDER', folder));
    checkSpool(folder, report);
  }

  await checkTracking(checkContext);
  await checkLibraries(report);

  const connectionString = findConnectionString(undefined);
  if (connectionString) await checkAzure(connectionString, delivery, checkContext);
  await checkLiveMetrics(connectionString, delivery, checkContext);
  const hasOtlp = await checkOtlp(checkContext);
  if (!connectionString && !hasOtlp) {
    report.heading('Destinations');
    report.fail(NO_DESTINATION);
  }

  console.log(report.hasFailed ? '\nSomething needs fixing: see FAIL above.' : '\nAll is well.');
  return report.hasFailed ? 1 : 0;
};
