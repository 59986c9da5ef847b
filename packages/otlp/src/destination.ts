import type { Batch, Destination } from '@reqsight/delivery';
import { VERSION } from '@reqsight/telemetry';
import type { OtlpEndpoint } from './endpoint.ts';
import { writeScope } from './resource.ts';
import { readOtlpResult } from './retry-policy.ts';
import { tenantOf } from './tenant.ts';
import type { Format } from './wire/format.ts';
import { JSON_FORMAT } from './wire/json.ts';
import { PROTOBUF } from './wire/protobuf.ts';
import { NESTING } from './wire/schema.ts';

export function formatOf({ protocol }: OtlpEndpoint): Format {
  return protocol === 'http/json' ? JSON_FORMAT : PROTOBUF;
}

export function otlpDestination(endpoint: OtlpEndpoint): Destination {
  const { signal, url, protocol, gzip, headers, tls } = endpoint;
  const format = formatOf(endpoint);
  const writer = format.createWriter();
  writeScope(writer);
  const scope = Buffer.from(writer.finish());
  const agent = { 'user-agent': headers['user-agent'] ?? `reqsight/${VERSION}` };
  return {
    name: 'otlp',
    label: `${signal} over OTLP`,
    url,
    // The names of spool files hold a hash of this, so its form must not change.
    account: JSON.stringify([signal, protocol, Object.entries(headers).sort()]),
    tenant: tenantOf(endpoint),
    headers: { ...agent, 'content-type': format.contentType },
    gzip,
    tls,
    secretHeaders: Object.keys(headers).length > 0 ? () => headers : undefined,
    body(batch: Batch): Uint8Array[] {
      const own = batch.filter((index) => format.hasOwnResource(batch, index));
      const shared =
        own.count === 0 ? batch : batch.filter((index) => !format.hasOwnResource(batch, index));
      return format.request(NESTING[signal], scope, shared, own);
    },
    readResult: (reply, batch) => readOtlpResult(reply, signal, batch.count),
  };
}
