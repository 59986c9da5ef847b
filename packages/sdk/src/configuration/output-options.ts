import type { TokenCredential } from '@reqsight/azure';
import { checkDeliveryOptions, type DeliveryOptions } from '@reqsight/delivery';
import { aBoolean, type Check, type Checks, isRecord } from '@reqsight/telemetry';
import { readConnection } from './connection.ts';
import { fromOption } from './environment.ts';
import { checkOtlpOption, type OtlpOptions } from './otlp/options.ts';

/** Where telemetry goes, and how. A change to one of these reopens the outputs. */
export interface OutputOptions {
  /** @defaultValue `APPLICATIONINSIGHTS_CONNECTION_STRING` */
  connectionString?: string;
  /** Signs in to Application Insights with Microsoft Entra ID, as `@azure/identity`'s classes do. */
  credential?: TokenCredential;
  /** `false` ignores the variables. @defaultValue `OTEL_EXPORTER_OTLP_ENDPOINT` and its companions */
  otlp?: OtlpOptions | false;
  /** Whether items are printed while no destination is set. @defaultValue true */
  stdoutFallback?: boolean;
  delivery?: DeliveryOptions;
}

const aConnectionString: Check = (value, path) => {
  // Not aString, whose message would quote the key.
  if (typeof value !== 'string') {
    throw new TypeError(`reqsight: ${path} is not a string; pass one.`);
  }
  const stated = fromOption('connectionString', value);
  const connection = stated && readConnection(stated);
  if (typeof connection === 'string') throw new TypeError(`reqsight: ${connection}`);
};

export const OUTPUT_OPTION_CHECKS: Checks<OutputOptions> = {
  connectionString: aConnectionString,
  credential(value, path) {
    if (isRecord(value) && typeof value.getToken === 'function') return;
    // The value is not quoted, since it may be a token.
    throw new TypeError(`reqsight: ${path} has no getToken() method; pass a TokenCredential.`);
  },
  otlp: checkOtlpOption,
  stdoutFallback: aBoolean,
  delivery: checkDeliveryOptions,
};
