import { type Connection, parseConnectionString } from '@reqsight/azure';
import type { Diagnostics } from '@reqsight/telemetry';
import { fromEnvironment, fromOption, type Setting } from './environment.ts';

/** The key in the connection string that `reqsight view` prints. */
const VIEWER_KEY = '00000000-0000-4000-8000-000000000000';

/** A loopback address alone does not tell, because a collector may listen there too. */
export function isViewer({
  instrumentationKey,
  ingestionEndpoint,
  liveEndpoint,
}: Connection): boolean {
  const isPrinted = instrumentationKey === VIEWER_KEY && liveEndpoint !== undefined;
  return isPrinted && ingestionEndpoint.startsWith('http://');
}

/** Finds the connection string and its source, without validating it. */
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

/** Parses a connection string. If it is invalid, returns a message with the cause and the fix. */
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
