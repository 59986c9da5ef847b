// These rules are tested without a socket, so that no test can reach a host of Azure.
import { expect, test } from 'vitest';
import { parseConnectionString } from '../../connection-string.ts';
import { findLiveEndpoint } from './endpoint.ts';

const KEY = 'InstrumentationKey=1aa11111-bbbb-4ccc-8ddd-eeeeffff3333';
const find = (pairs) => findLiveEndpoint({ connection: parseConnectionString(`${KEY};${pairs}`) });

test.each([
  ['', 'https://rt.services.visualstudio.com'],
  [
    'IngestionEndpoint=https://a.in.applicationinsights.azure.com',
    'https://rt.services.visualstudio.com',
  ],
  ['EndpointSuffix=ai.example;Location=West', 'https://west.live.ai.example'],
  ['EndpointSuffix=ai.example; liveendpoint = "HTTPS://Live.example/" ', 'https://live.example'],
  ['LiveEndpoint=http://localhost:7744/ai//', 'http://localhost:7744/ai'],
  ['LiveEndpoint=https://live.example/QuickPulseService.svc', 'https://live.example'],
])('"%s" streams to %s', (pairs, base) => {
  expect(find(pairs).url.href).toBe(`${base}/QuickPulseService.svc/`);
});

test.each([
  ['IngestionEndpoint=http://localhost:7744', 'has no LiveEndpoint'],
  ['IngestionEndpoint=https://gateway.example;LiveEndpoint=', 'has no LiveEndpoint'],
  ['IngestionEndpoint=https://a.in.applicationinsights.azure.us', 'has no LiveEndpoint'],
  ['LiveEndpoint=live.example', 'is not a URL'],
  ['LiveEndpoint=https://me:pw@live.example', 'no login'],
])('"%s" streams nowhere', (pairs, cause) => {
  expect(find(pairs)).toContain(cause);
});

test('without a connection string, there is nowhere to stream to', () => {
  expect(findLiveEndpoint(undefined)).toContain('no connection string');
});
