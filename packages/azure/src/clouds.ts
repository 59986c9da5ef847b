// Which Azure cloud a host belongs to, and what follows from that for a Microsoft Entra ID token.
import type { Connection } from './connection-string.ts';

interface Cloud {
  readonly audience: string;
  /** The domains of the cloud's ingestion and Live Metrics endpoints. */
  readonly domains: readonly string[];
}

const PUBLIC_CLOUD: Cloud = {
  audience: 'https://monitor.azure.com',
  domains: ['.applicationinsights.azure.com', '.monitor.azure.com', '.services.visualstudio.com'],
};

const CLOUDS: readonly Cloud[] = [
  PUBLIC_CLOUD,
  {
    audience: 'https://monitor.azure.us',
    domains: ['.applicationinsights.azure.us', '.monitor.azure.us', '.applicationinsights.us'],
  },
  {
    audience: 'https://monitor.azure.cn',
    domains: ['.applicationinsights.azure.cn', '.monitor.azure.cn'],
  },
];

function cloudOf({ hostname }: URL): Cloud | undefined {
  const host = hostname.replace(/\.$/, '');
  return CLOUDS.find(({ domains }) => domains.some((domain) => host.endsWith(domain)));
}

/**
 * Whether a token that is meant for the `configured` endpoint may be sent to `target`, which a
 * redirect has named. It may stay at its origin, or move between the endpoints of one Azure cloud.
 */
export function mayForwardToken(configured: URL, target: URL): boolean {
  if (target.origin === configured.origin) return true;
  if (target.protocol !== 'https:' || target.port !== '') return false;
  const cloud = cloudOf(configured);
  return cloud !== undefined && cloud === cloudOf(target);
}

/** The OAuth scope to ask for. An endpoint outside Azure, such as a gateway, gets the public one. */
export function tokenScope({ aadAudience, ingestionEndpoint }: Connection): string {
  if (aadAudience?.endsWith('/.default')) return aadAudience;
  const { audience } = cloudOf(new URL(ingestionEndpoint)) ?? PUBLIC_CLOUD;
  return `${aadAudience?.replace(/\/+$/, '') ?? audience}//.default`;
}
