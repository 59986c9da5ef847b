import { readField, toText } from '@reqsight/telemetry';

/**
 * A send got no reply. `kind` comes from a short list, and the message gives the cause and the fix.
 */
export class SendFailure extends Error {
  constructor(
    readonly kind: string,
    message: string,
  ) {
    super(message);
  }
}

const DNS_CODES = /^(?:ENOTFOUND|EAI_)/;
const TLS_CODES = /CERT|SSL|TLS|SIGNATURE|EPROTO$/;

/** Turns a network error into a failure whose message gives the cause and the fix. */
export function explainFailure(error: unknown, url: URL): SendFailure {
  if (error instanceof SendFailure) return error;
  const code = toText(readField(Object(error), 'code') ?? error);
  if (DNS_CODES.test(code)) {
    return new SendFailure(
      'dns',
      `DNS cannot find ${url.hostname} (${code}). Check the endpoint's spelling and this machine's DNS; behind a proxy, set HTTPS_PROXY.`,
    );
  }
  if (TLS_CODES.test(code)) {
    return new SendFailure(
      'tls',
      `TLS with ${url.host} failed (${code}). Check that it serves https and that this machine's clock is right; if a private authority signs for it, set NODE_EXTRA_CA_CERTS or the delivery.ca option.`,
    );
  }
  if (code.startsWith('HPE_')) {
    return new SendFailure(
      'protocol',
      `${url.host} does not speak HTTP/1.1 (${code}). Check the endpoint's port; OTLP is usually gRPC on 4317 and HTTP on 4318.`,
    );
  }
  return new SendFailure(
    'network',
    `Cannot reach ${url.host} (${code}). Check the endpoint and the firewall; behind a proxy, set HTTPS_PROXY.`,
  );
}
