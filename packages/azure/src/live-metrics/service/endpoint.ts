import { mayForwardToken } from '../../clouds.ts';
import type { AzureResource } from '../../destination.ts';

const GLOBAL_ENDPOINT = 'https://rt.services.visualstudio.com';
const SERVICE_PATH = /\/QuickPulseService\.svc(?:\/.*)?$/i;

export interface LiveEndpoint extends AzureResource {
  readonly url: URL;
}

/** Gives the URL that the names of the calls are relative to, or `undefined` for a bad address. */
export function serviceUrl(address: string): URL | undefined {
  if (!/^https?:\/\/\S+$/i.test(address) || !URL.canParse(address)) return undefined;
  const { origin, pathname, username } = new URL(address);
  const folders = pathname.replace(SERVICE_PATH, '').split('/').filter(Boolean);
  return username ? undefined : new URL([origin, ...folders, 'QuickPulseService.svc/'].join('/'));
}

/**
 * Finds the Live Metrics service, or else returns a message with the cause and the fix. The official
 * SDKs fall back to Microsoft's global host. We do so only for telemetry that goes to that cloud too.
 */
export function findLiveEndpoint(resource: AzureResource | undefined): LiveEndpoint | string {
  const off = 'Live Metrics sends nothing, because';
  if (resource === undefined)
    return `${off} there is no connection string. Set APPLICATIONINSIGHTS_CONNECTION_STRING.`;
  const { connection } = resource;
  const ingestion = new URL(connection.ingestionEndpoint);
  const isSameCloud = mayForwardToken(new URL(GLOBAL_ENDPOINT), ingestion);
  const address = connection.liveEndpoint ?? (isSameCloud && GLOBAL_ENDPOINT);
  if (!address)
    return `${off} the connection string sends telemetry to ${ingestion.host} and has no LiveEndpoint. Add LiveEndpoint=<URL> to it.`;
  const url = serviceUrl(address);
  if (url) return { ...resource, url };
  return `${off} the connection string's LiveEndpoint is not a URL. Start it with https:// or http://, and give it no login.`;
}
