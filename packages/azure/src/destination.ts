import type { Destination } from '@reqsight/delivery';
import type { Connection } from './connection-string.ts';
import { TokenCache, type TokenCredential } from './entra.ts';
import { readIngestionResult } from './retry-policy.ts';

const TRUSTED_SUFFIXES = [
  '.services.visualstudio.com',
  ...['com', 'us', 'cn'].flatMap((cloud) => [
    `.monitor.azure.${cloud}`,
    `.applicationinsights.azure.${cloud}`,
  ]),
];

export interface AzureResource {
  readonly connection: Connection;
  readonly credential?: TokenCredential | undefined;
}

export function azureDestination({ connection, credential }: AzureResource): Destination {
  const tokens = credential && new TokenCache(credential, connection);
  return {
    name: 'azure',
    label: 'to Application Insights',
    url: new URL(`${connection.ingestionEndpoint}/v2.1/track`),
    account: connection.instrumentationKey,
    headers: { 'content-type': 'application/x-json-stream' },
    gzip: true,
    trustedSuffixes: TRUSTED_SUFFIXES,
    secretHeaders: tokens && (() => tokens.headers()),
    body: (batch) => batch.bytes,
    readResult(reply, batch) {
      if (reply.status === 401 || reply.status === 403) tokens?.forget();
      return readIngestionResult(reply, batch.count);
    },
  };
}
