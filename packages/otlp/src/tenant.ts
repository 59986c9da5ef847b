// Identifies the tenant behind an endpoint, so that its spool files are found after a key rotation.

import type { OtlpEndpoint } from './endpoint.ts';

/** Matches headers that choose a tenant, such as `X-Scope-OrgID` or `x-honeycomb-dataset`. */
const NAMES_TENANT =
  /tenant|org|account|customer|project|workspace|namespace|dataset|database|table|index|stream|bucket|env|(?:client|team|app|application|instance)[-_]?(?:id|name)/;
const NAMES_CREDENTIAL = /key|token|secret|password|signature/;

/** Some back ends take the tenant as the user of a Basic login. */
function basicUser(authorization = ''): string {
  const login = Buffer.from(/^basic (.+)/i.exec(authorization)?.[1] ?? '', 'base64').toString();
  return login.slice(0, Math.max(login.indexOf(':'), 0));
}

/** Returns a string of everything that identifies the tenant, leaving out its credentials. */
export function tenantOf({ url, signal, protocol, headers, roleName }: OtlpEndpoint): string {
  const choosesTenant = ([name]: [string, string]): boolean =>
    NAMES_TENANT.test(name) && !NAMES_CREDENTIAL.test(name);
  const address = [url.origin, url.pathname, url.search, signal, protocol];
  const user = url.username || basicUser(headers.authorization);
  const tenantHeaders = Object.entries(headers).filter(choosesTenant).sort();
  return JSON.stringify([address, user, roleName, tenantHeaders]);
}
