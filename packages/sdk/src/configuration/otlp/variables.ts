// https://opentelemetry.io/docs/specs/otel/protocol/exporter/
// A variable that cannot be used gives one warning and counts as not set.
import { readFileSync } from 'node:fs';
import { MAX_SEND_TIMEOUT_MS } from '@reqsight/delivery';
import type { Signal } from '@reqsight/otlp';
import { type Diagnostics, readField } from '@reqsight/telemetry';
import { fromEnvironment, parseKeyValueList, type Setting } from '../environment.ts';
import { headerFault } from './options.ts';

export const HOUR_MS = 3_600_000;
/** The specification's exporters. All but the first send a signal elsewhere, or nowhere. */
const EXPORTERS = 'otlp none console logging otlp/stdout zipkin jaeger prometheus'.split(' ');
const BATCH_PROCESSORS: Readonly<Record<string, string>> = { TRACES: 'BSP', LOGS: 'BLRP' };

export function refuseValue(
  { value, source }: Setting,
  fix: string,
  diagnostics: Diagnostics,
): undefined {
  diagnostics.warn(
    source,
    `${source} is ${JSON.stringify(value)}, so it counts as not set. ${fix}.`,
  );
}

/** The names in a comma-separated list that are `known`, each once. Others give one warning. */
export function knownNames<Name extends string>(
  { value, source }: Setting,
  known: readonly Name[],
  fix: string,
  diagnostics: Diagnostics,
): Name[] {
  const names = [...new Set(value.toLowerCase().match(/[^\s,;"'[\]]+/g))];
  const isKnown = (name: string): name is Name => known.includes(name as Name);
  const unknown = names.filter((name) => !isKnown(name)).join(', ');
  if (unknown) {
    const message = `${source} names ${JSON.stringify(unknown)}, which reqsight does not know and ignores. ${fix}.`;
    diagnostics.warn(source, message);
  }
  return names.filter(isKnown);
}

/** Parses a whole number and clamps it between `least` and `most`. */
function wholeNumber(
  stated: Setting | undefined,
  least: number,
  most: number,
  diagnostics: Diagnostics,
): Setting<number> | undefined {
  if (stated === undefined) return undefined;
  if (!/^\d+$/.test(stated.value)) {
    return refuseValue(stated, 'Give digits alone, and a time in milliseconds', diagnostics);
  }
  return { ...stated, value: Math.max(least, Math.min(Number(stated.value), most)) };
}

export function metricIntervalMs(diagnostics: Diagnostics): number | undefined {
  const stated = fromEnvironment('OTEL_METRIC_EXPORT_INTERVAL');
  return wholeNumber(stated, 100, HOUR_MS, diagnostics)?.value;
}

/** Reads the `OTEL_*` variables for one signal. Its own variables win over the general ones. */
export class SignalVariables {
  private readonly infix: string;

  constructor(
    signal: Signal,
    private readonly diagnostics: Diagnostics,
  ) {
    this.infix = signal.toUpperCase();
  }

  own(suffix: string): Setting | undefined {
    return fromEnvironment(`OTEL_EXPORTER_OTLP_${this.infix}_${suffix}`);
  }

  general(suffix: string): Setting | undefined {
    return fromEnvironment(`OTEL_EXPORTER_OTLP_${suffix}`);
  }

  /** The variable that turns this signal off, if one does. */
  offSwitch(): Setting | undefined {
    const disabled = fromEnvironment('OTEL_SDK_DISABLED');
    if (disabled?.value.toLowerCase() === 'true') return disabled;
    const exporters = fromEnvironment(`OTEL_${this.infix}_EXPORTER`);
    if (exporters === undefined) return undefined;
    const names = knownNames(exporters, EXPORTERS, 'Set it to otlp or none', this.diagnostics);
    return names.length === 0 || names.includes('otlp') ? undefined : exporters;
  }

  choice<Choice extends string>(
    suffix: string,
    choices: readonly Choice[],
  ): Setting<Choice> | undefined {
    const read = (stated: Setting | undefined): Setting<Choice> | undefined => {
      if (stated === undefined) return undefined;
      const value = choices.find((choice) => choice === stated.value.toLowerCase());
      if (value) return { value, source: stated.source };
      const fix = `Set it to one of ${choices.join(', ')}`;
      const isGrpc = /grpc/i.test(stated.value);
      return refuseValue(
        stated,
        isGrpc ? `${fix}, and give the endpoint for HTTP, usually on port 4318` : fix,
        this.diagnostics,
      );
    };
    return read(this.own(suffix)) ?? read(this.general(suffix));
  }

  timeoutMs(): Setting<number> | undefined {
    const stated = wholeNumber(this.nearest('TIMEOUT'), 0, Infinity, this.diagnostics);
    // Zero stands for no limit.
    return stated && { ...stated, value: Math.min(stated.value || Infinity, MAX_SEND_TIMEOUT_MS) };
  }

  /** Reads a variable of OpenTelemetry's batch processor for this signal. */
  batching(suffix: string, least: number, most: number): Setting<number> | undefined {
    const processor = BATCH_PROCESSORS[this.infix];
    const stated = processor ? fromEnvironment(`OTEL_${processor}_${suffix}`) : undefined;
    return wholeNumber(stated, least, most, this.diagnostics);
  }

  /** Returns the headers, keyed by lowercase name. */
  headers(): Map<string, Setting> {
    const headers = new Map<string, Setting>();
    for (const stated of [this.general('HEADERS'), this.own('HEADERS')]) {
      if (stated === undefined) continue;
      const { source } = stated;
      const leaveOut = (fault: string): void =>
        this.diagnostics.warn(
          source,
          `${source} has ${fault}, which is left out. Write name=value,name=value, with a comma in a value as %2C.`,
        );
      const isBare = (part: string): boolean => part.trim() !== '' && part.indexOf('=') < 1;
      if (stated.value.split(',').some(isBare)) leaveOut('a part that is not name=value');
      for (const [name, value] of parseKeyValueList(stated.value)) {
        const fault = headerFault(name, value);
        if (fault) leaveOut(fault);
        else headers.set(name.toLowerCase(), { value: value.trim(), source });
      }
    }
    return headers;
  }

  /** The content of the PEM file that a variable names. */
  pem(suffix: string): Setting | undefined {
    const stated = this.nearest(suffix);
    if (stated === undefined) return undefined;
    const { value: path, source } = stated;
    const refuse = (fault: string): undefined => {
      // The value is not quoted, since it may be the key itself.
      this.diagnostics.warn(source, `${source} ${fault}. Set it to the path of a PEM file.`);
    };
    try {
      const value = decodeText(readFileSync(path)).replace(/\r\n?/g, '\n');
      return value.includes('-----BEGIN')
        ? { value, source }
        : refuse('names a file that is not PEM');
    } catch (error) {
      return refuse(`names no file that can be read (${readField(Object(error), 'code')})`);
    }
  }

  private nearest(suffix: string): Setting | undefined {
    return this.own(suffix) ?? this.general(suffix);
  }
}

/** Windows PowerShell saves text as UTF-16, and Notepad may add a byte-order mark. */
function decodeText(bytes: Buffer): string {
  return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(
    bytes,
  );
}
