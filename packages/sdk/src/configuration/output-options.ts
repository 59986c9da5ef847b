import type { TokenCredential } from '@reqsight/azure';
import {
  checkDeliveryOptions,
  checkExporters,
  type DeliveryOptions,
  type Exporter,
} from '@reqsight/delivery';
import { aBoolean, type Check, type Checks, isRecord, oneOf } from '@reqsight/telemetry';
import { readConnection } from './connection.ts';
import { fromOption } from './environment.ts';
import { checkOtlpOption, type OtlpOptions } from './otlp/options.ts';

export const STDOUT_FORMATS = ['auto', 'pretty', 'json'] as const;

/** Where telemetry goes, and how. A change to one of these reopens the outputs. */
export interface OutputOptions {
  /**
   * The connection string of the Application Insights resource to send to.
   * @defaultValue `APPLICATIONINSIGHTS_CONNECTION_STRING`, then `APPINSIGHTS_INSTRUMENTATIONKEY`,
   * then `APPSETTING_APPINSIGHTS_INSTRUMENTATIONKEY`
   */
  connectionString?: string;
  /**
   * Signs in to Application Insights with Microsoft Entra ID. Pass a credential such as one from
   * `@azure/identity`.
   */
  credential?: TokenCredential;
  /**
   * Streams rates, failures and sample items to the portal's Live Metrics page while somebody has
   * it open. This contacts a second host, the connection string's `LiveEndpoint`.
   * @defaultValue `REQSIGHT_LIVE_METRICS`, then false
   */
  liveMetrics?: boolean;
  /**
   * Sends telemetry over OTLP/HTTP. `false` turns OTLP off, even if its variables are set.
   * @defaultValue `OTEL_EXPORTER_OTLP_ENDPOINT` and the related `OTEL_*` variables
   */
  otlp?: OtlpOptions | false;
  /** Destinations of your own, which get the items as well as the ones above. */
  exporters?: readonly Exporter[];
  /** Whether items are printed to stdout while no destination is set. @defaultValue true */
  stdoutFallback?: boolean;
  /**
   * How items are printed to stdout: `pretty` is the readable terminal view, and `json` is one line
   * for each item. `auto` chooses `pretty` for a terminal, and `json` for a pipe or a file.
   * @defaultValue `REQSIGHT_STDOUT_FORMAT`, then `auto`
   */
  stdoutFormat?: 'auto' | 'pretty' | 'json';
  /** Controls batching, retries, the spool on disk, the proxy and the last send at exit. */
  delivery?: DeliveryOptions;
}

const aConnectionString: Check = (value, path) => {
  // aString is not used here, because its message would quote the instrumentation key.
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
  liveMetrics: aBoolean,
  otlp: checkOtlpOption,
  exporters: checkExporters,
  stdoutFallback: aBoolean,
  stdoutFormat: oneOf(...STDOUT_FORMATS),
  delivery: checkDeliveryOptions,
};
