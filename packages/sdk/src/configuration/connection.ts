import { type Connection, parseConnectionString } from '@reqsight/azure';
import type { Diagnostics } from '@reqsight/telemetry';
import { fromEnvironment, fromOption, type Setting } from './environment.ts';

/** Where the connection string comes from, before anyone has looked at it. */
export function findConnectionString(option: string | undefined): Setting | undefined {
  return (
    fromOption('connectionString', option) ??
    fromEnvironment(
      'APPLICATIONINSIGHTS_CONNECTION_STRING',
      'APPINSIGHTS_INSTRUMENTATIONKEY',
      'APPSETTING_APPINSIGHTS_INSTRUMENTATIONKEY',
    )
  );
}

/** The connection, or a sentence that names the cause and the fix. */
export function readConnection(
  { value, source }: Setting,
  diagnostics?: Diagnostics,
): Connection | string {
  try {
    const warnings: string[] = [];
    const connection = parseConnectionString(value, warnings);
    for (const warning of warnings) diagnostics?.warn(warning, `${source} works, but ${warning}.`);
    return connection;
  } catch (error) {
    return (
      `${source} cannot be used: ${(error as Error).message}. Copy the whole connection string ` +
      'from the Overview page of the Application Insights resource, and quote it in a shell.'
    );
  }
}
