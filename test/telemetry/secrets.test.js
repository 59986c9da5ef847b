import { inspect } from 'node:util';
import fc from 'fast-check';
import pino from 'pino';
import { withTelemetry } from 'reqsight/pino';
import { describe, expect, test } from 'vitest';
import { startCapture } from '../support/capture.js';
import { forAll } from '../support/properties.js';

const VALUE = 'hunter2marker';
const list = (text) => text.trim().split(/\s+/);

/** For each place where a name can stand, whether its value came through. */
function placesThatKeep(name, options) {
  const { client, telemetry } = startCapture(options);
  const logger = pino(withTelemetry({}, { client }), { write() {} });
  const query = `?a=1&${name}=${VALUE}&z=2`;
  const places = {
    url: () => client.trackRequest({ name: 'a', url: `https://shop.example/${query}` }),
    'encoded url': () =>
      client.trackRequest({ name: 'a', url: `/?to=${encodeURIComponent(query)}` }),
    property: () => client.trackEvent({ name: 'a', properties: { [name]: VALUE } }),
    'nested property': () =>
      client.trackEvent({ name: 'a', properties: { a: [{ [name]: [VALUE] }] } }),
    'log field': () => logger.info({ a: { b: { [name]: VALUE } } }),
    'JSON in a log field': () =>
      logger.info({ a: { body: JSON.stringify({ [name]: `"${VALUE}` }) } }),
    message: () => logger.info(`signing in with ${name}=${VALUE}`),
    'printed object': () => logger.info(`signing in ${inspect({ a: [{ [name]: VALUE }] })}`),
    dimension: () => {
      client.counter('calls').add(1, { [name]: VALUE });
      void client.flush();
    },
  };
  const keeps = (place) => {
    telemetry.clear();
    places[place]();
    expect(telemetry.items()).toHaveLength(1);
    return JSON.stringify(telemetry.items()).includes(VALUE);
  };
  return Object.keys(places).filter(keeps);
}

function masked(text, options) {
  const { client, telemetry } = startCapture(options);
  client.trackTrace({ message: text });
  return telemetry.items()[0].message;
}

describe('names', () => {
  test.for(
    list(`password passcode token api-key apiKey APIKey X-API-KEY apikey auth_key license_key
      consumer_key stripeKey auth_code 2fa_code client_secret refreshToken csrftoken dbPassword
      user[password] password_confirmation api_key_2 X-Amz-Signature JSESSIONID session_id pin otp
      secret_key_base AWS_SECRET_ACCESS_KEY x-auth-token tokens`),
  )('%s is hidden everywhere', (name) => {
    expect(placesThatKeep(name)).toEqual([]);
  });

  test.for(
    list(`keyword author authority tokenCount sort_key partitionKey idempotency_key monkey passenger
      statusCode country_code err.code token_type hasPassword max_tokens tokenizer secretary
      auth_method compass design keyboard shipping bypass publicKey lang_key`),
  )('%s is kept everywhere', (name) => {
    expect(placesThatKeep(name)).toHaveLength(9);
  });

  test.for(['code', 'key'])('%s is a secret only in a URL', (name) => {
    expect(placesThatKeep(name)).toHaveLength(7);
    expect(masked(`/callback?${name}=${VALUE}`)).toBe(`/callback?${name}=REDACTED`);
  });

  test('users can add names and exempt names', () => {
    const options = { maskSecrets: { add: ['tax_number'], exempt: ['pageToken', 'token'] } };
    expect(placesThatKeep('customer.taxNumber', options)).toEqual([]);
    expect(placesThatKeep('page_token', options)).toHaveLength(9);
    expect(placesThatKeep('access_token', options)).toEqual([]);
  });

  test('masking can be turned off for URLs, or altogether', () => {
    expect(placesThatKeep('token', { maskUrlSecrets: false })).toEqual(['url', 'encoded url']);
    expect(placesThatKeep('token', { maskSecrets: false })).toHaveLength(9);
  });

  test('numbers are hidden, but not counts or booleans', () => {
    const { client, telemetry } = startCapture({ commonProperties: { apiKey: VALUE } });
    const properties = { pin: 1234, input_tokens: 12, password: true };
    client.trackEvent({ name: 'a', properties: { ...properties, nested: properties } });
    const expected = { ...properties, pin: 'REDACTED' };
    expect(telemetry.items()[0].properties).toEqual({
      ...expected,
      apiKey: 'REDACTED',
      nested: JSON.stringify(expected),
    });
  });

  test('any JSON value under a secret name goes whole, and the rest stays', () => {
    const { client, telemetry } = startCapture();
    const secret = fc.oneof(fc.string(), fc.array(fc.jsonValue({ maxDepth: 2 })));
    forAll(secret, fc.nat(2), (password, depth) => {
      const nest = (value) =>
        Array.from({ length: depth }).reduce(
          (inner) => JSON.stringify({ inner }),
          JSON.stringify(value),
        );
      telemetry.clear();
      client.trackTrace({ message: nest({ a: 1, password, z: 'end' }) });
      expect(telemetry.items()[0].message).toBe(nest({ a: 1, password: 'REDACTED', z: 'end' }));
    });
  });
});

describe('free text', () => {
  test('any value under a secret name in a printed object goes whole, and the rest stays', () => {
    const { client, telemetry } = startCapture();
    const lines = fc
      .array(fc.string({ minLength: 30 }), { minLength: 1 })
      .map((all) => all.join('\n'));
    forAll(fc.oneof(fc.string(), lines, fc.nat(), fc.array(fc.string())), (password) => {
      telemetry.clear();
      client.trackTrace({ message: inspect({ a: 1, password, z: 'end' }) });
      const message = telemetry.items()[0].message.replace(/\s+/g, ' ');
      expect(message).toBe("{ a: 1, password: 'REDACTED', z: 'end' }");
    });
  });

  test.for([
    [`{'user': 'ann', 'api-key': '${VALUE}'}`, "{'user': 'ann', 'api-key': 'REDACTED'}"],
    [inspect(new Map([['token', VALUE]])), "Map(1) { 'token' => 'REDACTED' }"],
    [JSON.stringify([`{\n  pwd: "it's"\n}`]), JSON.stringify([`{\n  pwd: 'REDACTED'\n}`])],
    [`refused Bearer ${VALUE}.${VALUE} at login`, 'refused Bearer REDACTED at login'],
    ['Authorization: Basic YW5uOnB3== sent', 'Authorization: Basic REDACTED sent'],
  ])('%s is masked', ([text, expected]) => {
    expect(masked(text)).toBe(expected);
  });

  test.for([
    "Unexpected token: '}' in { a: 1 }",
    'Bearer authentication failed',
    'Plan: Basic subscription',
    '{ input_tokens: 12, password: undefined, token: null }',
  ])('%s is kept', (text) => {
    expect(masked(text)).toBe(text);
  });
});

describe('URLs', () => {
  const TOKEN = 'Fake0Not1Real2'.repeat(5);

  test.for([
    ['postgres://app:pa/ss@db:5432/shop', 'postgres://REDACTED@db:5432/shop'],
    ['redis://:pa#ss@cache/0', 'redis://REDACTED@cache/0'],
    ['https://ann:pa?ss@shop.example/a', 'https://REDACTED@shop.example/a'],
    ['amqp://ann:123/x@broker', 'amqp://REDACTED@broker'],
    ['https://ann:123/x@shop.example/a', 'https://REDACTED@shop.example/a'],
    ['https://ann.lee:2024#go@shop.example', 'https://REDACTED@shop.example'],
    ['http://ann:8080?why@10.0.0.1/a', 'http://REDACTED@10.0.0.1/a'],
    ['http://ann:7/abc/def@proxy:3128', 'http://REDACTED@proxy:3128'],
    ['http://ann:443/Zq+k/Pw==@proxy', 'http://REDACTED@proxy'],
    ['mysql://ann:p@ss/word@db.example/shop', 'mysql://REDACTED@db.example/shop'],
    [
      'https://ann:pw@shop.example/users/a@b.example',
      'https://REDACTED@shop.example/users/a@b.example',
    ],
    [
      '/go?to=https%3A%2F%2Fann%3Apw%40files.example&a=1',
      '/go?to=https%3A%2F%2FREDACTED%40files.example&a=1',
    ],
    ['/go?to=a%253A%252F%252Fann%253Apw%2540host', '/go?to=a%253A%252F%252FREDACTED%2540host'],
    [`POST /bot1234567890:${TOKEN.slice(0, 35)}/send`, 'POST /bot1234567890:REDACTED/send'],
    [
      `/services/T0FAKE000/B0FAKE00000/${'a'.repeat(24)}`,
      '/services/T0FAKE000/B0FAKE00000/REDACTED',
    ],
    [
      `/api/v10/webhooks/123456789012345678/${TOKEN}/github`,
      '/api/v10/webhooks/123456789012345678/REDACTED/github',
    ],
    [
      `https://chat.example/hooks/${TOKEN.slice(0, 26).toLowerCase()}`,
      'https://chat.example/hooks/REDACTED',
    ],
    ['/hooks/catch/123456/a1b2c3d/', '/hooks/catch/123456/REDACTED/'],
    [`/trigger/door/with/key/${TOKEN.slice(0, 22)}`, '/trigger/door/with/key/REDACTED'],
    [`/reset-password/${TOKEN.slice(0, 40)}`, '/reset-password/REDACTED'],
    [`/go?to=${encodeURIComponent(`/bot123456:${TOKEN}/a`)}`, '/go?to=%2Fbot123456%3AREDACTED%2Fa'],
  ])('%s is masked', ([url, expected]) => {
    expect(masked(url)).toBe(expected);
  });

  test.for(
    list(`http://localhost:3000/users/ann@shop.example http://registry:4873/@scope/name
      https://shop.example/?email=ann@shop.example http://[::1]:80/a@b
      http://users:3000/getUser/ann@shop.example http://users:3000/?email=ann@shop.example
      http://127.0.0.1:3000/ann@shop.example http://cdn.example:8080/lodash@4.17.21/index.js
      /orders/3f2b8c1e-5a6d-4e7f-8a9b-0c1d2e3f4a5b /webhooks/3f2b8c1e-5a6d-4e7f-8a9b-0c1d2e3f4a5b
      /webhooks/507f1f77bcf86cd799439011/deliveries /webhooks/payment-intent-succeeded-v2
      /customers/cus_NffrFeUfNV2Hib9Qx7Zk /commits/da39a3ee5e6b4b0d3255bfef95601890afd80709
      /tokens/01ARZ3NDEKTSV4RRFFQ69G5FAV /api/services/billing/orders/123456789012345678901234`),
  )('%s is kept', (url) => {
    expect(masked(url)).toBe(url);
  });
});
