import { expect, test } from 'vitest';
import { parseConnectionString } from './connection-string.ts';

const KEY = '1aa11111-bbbb-4ccc-8ddd-eeeeffff3333';
const ENDPOINT = 'https://westeurope-5.in.applicationinsights.azure.com';
const PLAIN = `InstrumentationKey=${KEY};IngestionEndpoint=${ENDPOINT}`;

test.each([
  ['as the portal gives it', `${PLAIN}/;LiveEndpoint=https://live.example/`],
  ['in double quotes', `"${PLAIN}"`],
  ['in single quotes', `'${PLAIN}'`],
  ['in curly quotes', `“${PLAIN}”`],
  ['with spaces', ` InstrumentationKey = ${KEY} ; IngestionEndpoint = ${ENDPOINT} `],
  ['in lower case', PLAIN.toLowerCase()],
  ['in upper case', PLAIN.toUpperCase()],
  ['with a final semicolon', `${PLAIN};`],
  ['with a Windows line end', `${PLAIN}/\r\n`],
  ['with a byte-order mark', `\ufeff${PLAIN}`],
  ['over two lines', PLAIN.replace(';', ';\n  ')],
  ['with its variable', `export APPLICATIONINSIGHTS_CONNECTION_STRING="${PLAIN}"`],
  ['with the path of the endpoint', `${PLAIN}/v2/track`],
])('reads a connection string %s', (_how, pasted) => {
  expect(parseConnectionString(pasted)).toMatchObject({
    instrumentationKey: KEY,
    ingestionEndpoint: ENDPOINT,
  });
});

test.each([
  [KEY, 'https://dc.services.visualstudio.com'],
  [
    `InstrumentationKey=${KEY};EndpointSuffix=applicationinsights.azure.cn;`,
    'https://dc.applicationinsights.azure.cn',
  ],
  [
    `InstrumentationKey=${KEY};EndpointSuffix=ai.example;Location=westus2`,
    'https://westus2.dc.ai.example',
  ],
  [`${PLAIN};EndpointSuffix=ai.example`, ENDPOINT],
  [
    `InstrumentationKey=${KEY};IngestionEndpoint=http://localhost:4319/ai/`,
    'http://localhost:4319/ai',
  ],
])('finds the endpoint of %s', (text, endpoint) => {
  expect(parseConnectionString(text).ingestionEndpoint).toBe(endpoint);
});

test.each([
  [`IngestionEndpoint=${ENDPOINT}`, 'it has no InstrumentationKey'],
  [`InstrumentationKey=${KEY.slice(1)}`, 'InstrumentationKey is not a GUID'],
  [`InstrumentationKey=${KEY};nonsense`, 'part 2 is not of the form Key=Value'],
  [
    `InstrumentationKey=${KEY};IngestionEndpoint=example.com`,
    'IngestionEndpoint is not a URL that starts with https:// or http://',
  ],
  [`IngestionEndpoint:${ENDPOINT}?a=b`, 'part 1 is not of the form Key=Value'],
  [`${PLAIN};IngestionEndpoint=https://other.example`, 'part 3 repeats a key'],
  ['@Microsoft.KeyVault(SecretUri=x)', 'it is a Key Vault reference that did not resolve'],
  [PLAIN + ';'.repeat(4096), 'it is longer than 4096 characters'],
])('names what is wrong with bad string %#', (text, cause) => {
  expect(() => parseConnectionString(text)).toThrow(new TypeError(cause));
});

test.each([
  ['IngestionEndpont', 'IngestionEndpoint'],
  ['IgnestionEndpoint', 'IngestionEndpoint'],
  ['InjestEndpoint', 'IngestionEndpoint'],
  ['Ingestion_Endpoint', 'IngestionEndpoint'],
  ['IngestionUrl', 'IngestionEndpoint'],
  ['Endpoint', 'IngestionEndpoint'],
  ['InstrumentatonKey', 'InstrumentationKey'],
  ['EndpointSufix', 'EndpointSuffix'],
  ['Suffix', 'EndpointSuffix'],
  ['Loaction', 'Location'],
])('names the unknown key %s, and suggests %s', (key, intended) => {
  expect(() => parseConnectionString(`InstrumentationKey=${KEY};${key}=${ENDPOINT}`)).toThrow(
    new TypeError(`it has the unknown key "${key}"; write ${intended}`),
  );
});

test.each([
  ['AplicationID', 'ApplicationId'],
  ['ADAudience', 'AADAudience'],
  ['LiveEndpont', 'LiveEndpoint'],
])('only warns of the unknown key %s, which misdirects no data', (key, intended) => {
  const warnings = [];
  parseConnectionString(`InstrumentationKey=${KEY};${key}=${ENDPOINT}`, warnings);
  expect(warnings).toEqual([`it has the unknown key "${key}"; write ${intended}`]);
});

test.each([
  'ProfilerEndpoint',
  'SnapshotEndpoint',
  'Authorization',
  'LogsEndpoint',
  'MetricsEndpoint',
  'Allocation',
  'Region',
])('takes the key %s, which is known or like none that is', (key) => {
  for (const text of [PLAIN, `InstrumentationKey=${KEY}`]) {
    expect(parseConnectionString(`${text};${key}=x`)).toEqual(parseConnectionString(text));
  }
});
