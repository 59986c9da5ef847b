// These rules are tested without a socket, so that no test can reach a host of Azure.
import { expect, test } from 'vitest';
import { tokenScope } from './clouds.ts';
import { parseConnectionString } from './connection-string.ts';
import { azureDestination } from './destination.ts';

const connectionWith = (pairs) =>
  parseConnectionString(`InstrumentationKey=00000000-0000-4000-8000-000000000001;${pairs}`);

function forwardsToken(endpoint, target) {
  const connection = connectionWith(`IngestionEndpoint=${endpoint}`);
  return azureDestination({ connection }).mayForwardSecrets(new URL(target));
}

const GLOBAL = 'https://dc.services.visualstudio.com';
const PUBLIC = 'https://westus2-1.in.applicationinsights.azure.com';
const GOVERNMENT = 'https://usgovvirginia-1.in.applicationinsights.azure.us';
const CHINA = 'https://chinaeast2-0.in.applicationinsights.azure.cn';

test.each([
  [GLOBAL, PUBLIC],
  [PUBLIC, GLOBAL],
  [PUBLIC, 'https://EASTUS-8.in.applicationinsights.azure.com.:443/v2.1/track'],
  [GLOBAL, 'https://westus2.livediagnostics.monitor.azure.com'],
  ['https://dc.applicationinsights.us', GOVERNMENT],
  [GOVERNMENT, 'https://usgovvirginia.livediagnostics.monitor.azure.us'],
  ['https://dc.applicationinsights.azure.cn', CHINA],
  ['http://gateway.example:8080', 'http://gateway.example:8080/other'],
])('a token for %s follows a redirect to %s', (endpoint, target) => {
  expect(forwardsToken(endpoint, target)).toBe(true);
});

test.each([
  [PUBLIC, GOVERNMENT],
  [GOVERNMENT, CHINA],
  [CHINA, GLOBAL],
  [PUBLIC, PUBLIC.replace('https', 'http')],
  [GLOBAL, `${PUBLIC}:8443`],
  [PUBLIC, `${PUBLIC}.example`],
  [PUBLIC, `${PUBLIC}@host.example`],
  [PUBLIC, 'https://host.example/.applicationinsights.azure.com'],
  [PUBLIC, 'https://notapplicationinsights.azure.com'],
  [PUBLIC, 'https://tenant.westus2.cloudapp.azure.com'],
  [GLOBAL, 'https://tenant.visualstudio.com'],
  ['https://gateway.example', PUBLIC],
  ['https://gateway.example', 'https://other.example'],
])('a token for %s does not follow a redirect to %s', (endpoint, target) => {
  expect(forwardsToken(endpoint, target)).toBe(false);
});

test.each([
  ['', 'https://monitor.azure.com//.default'],
  [`IngestionEndpoint=${PUBLIC}/`, 'https://monitor.azure.com//.default'],
  [`IngestionEndpoint=${GOVERNMENT}/`, 'https://monitor.azure.us//.default'],
  ['EndpointSuffix=applicationinsights.us', 'https://monitor.azure.us//.default'],
  [`IngestionEndpoint=${CHINA}/`, 'https://monitor.azure.cn//.default'],
  ['EndpointSuffix=applicationinsights.azure.cn', 'https://monitor.azure.cn//.default'],
  ['IngestionEndpoint=https://gateway.example', 'https://monitor.azure.com//.default'],
  ['AADAudience=https://monitor.azure.cn/', 'https://monitor.azure.cn//.default'],
  ['AADAudience=https://monitor.azure.us/.default', 'https://monitor.azure.us/.default'],
])('the scope for "%s" is %s', (pairs, scope) => {
  expect(tokenScope(connectionWith(pairs))).toBe(scope);
});
