import type { Destination } from '@reqsight/delivery';
import { mayForwardToken } from './clouds.ts';
import type { Connection } from './connection-string.ts';
import { TokenCache, type TokenCredential } from './entra.ts';
import { readIngestionResult } from './retry-policy.ts';

export interface AzureResource {
  readonly connection: Connection;
  readonly credential?: TokenCredential | undefined;
}

export function azureDestination({ connection, credential }: AzureResource): Destination {
  const tokens = credential && new TokenCache(credential, connection);
  const url = new URL(`${connection.ingestionEndpoint}/v2.1/track`);
  return {
    name: 'azure',
    label: 'to Application Insights',
    url,
    account: connection.instrumentationKey,
    headers: { 'content-type': 'application/x-json-stream' },
    gzip: true,
    remembersTemporaryRedirects: true,
    mayForwardSecrets: (target) => mayForwardToken(url, target),
    secretHeaders: tokens && (() => tokens.headers()),
    body: (batch) => [batch.bytes],
    readResult(reply, batch) {
      if (reply.status === 401 || reply.status === 403) tokens?.forget();
      return readIngestionResult(reply, batch.count);
    },
  };
}
