import type { BuiltInMetric, MetricDefinition } from '@reqsight/telemetry';

/** A metric is `undefined`, and so left out, if a Prometheus query can compute it better. */
const BUILT_IN_NAMES: Readonly<Record<BuiltInMetric, string | undefined>> = {
  requestDuration: 'http_request_duration_seconds',
  operationDuration: 'operation_duration_seconds',
  dependencyDuration: 'dependency_duration_seconds',
  exceptions: 'exceptions_total',
  cpuTime: 'process_cpu_seconds_total',
  cpuUtilization: undefined,
  residentMemory: 'process_resident_memory_bytes',
  heapUsed: 'nodejs_heap_size_used_bytes',
  availableMemory: 'process_available_memory_bytes',
  eventLoopDelay: 'nodejs_eventloop_delay_seconds',
};

/** Converts to snake case, using only the characters that every version of Prometheus accepts. */
function legalName(text: string): string {
  const name = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    // Non-Latin letters become code points, because removing them would make such names collide.
    .replace(/(?![a-zA-Z])\p{L}/gu, (letter) => `u${letter.codePointAt(0)?.toString(16)}`)
    .replace(/(?<=[a-z\d])(?=[A-Z])/g, '_')
    .replace(/[^a-zA-Z\d]+/g, '_')
    .toLowerCase();
  if (name === '' || name === '_') return 'unnamed';
  return /^\d/.test(name) ? `_${name}` : name;
}

/** Reserves and returns the first of `stem`, `stem_2`, `stem_3`… that is free with every ending. */
function claim(stem: string, endings: readonly string[], taken: Set<string>): string {
  for (let attempt = 1; ; attempt++) {
    const name = attempt === 1 ? stem : `${stem}_${attempt}`;
    if (endings.some((ending) => taken.has(name + ending))) continue;
    for (const ending of endings) taken.add(name + ending);
    return name;
  }
}

const HISTOGRAM_ENDINGS = ['', '_bucket', '_sum', '_count'];

/** Returns a name that is not yet in `taken`, because a duplicate would fail the whole scrape. */
export function metricName(definition: MetricDefinition, taken: Set<string>): string | undefined {
  const { name, builtIn, instrument } = definition;
  const wanted = builtIn ? BUILT_IN_NAMES[builtIn] : legalName(name);
  if (wanted === undefined) return undefined;
  if (instrument === 'counter') {
    return `${claim(wanted.replace(/(?<=.)_total$/, ''), ['_total'], taken)}_total`;
  }
  return claim(wanted, instrument === 'histogram' ? HISTOGRAM_ENDINGS : [''], taken);
}

/** Gives each dimension of one metric a unique label name, which is the same in all its series. */
export class LabelNames {
  private readonly taken = new Set(['le', 'quantile']);
  private readonly byDimension = new Map<string, string>();

  of(dimension: string): string {
    const label = this.byDimension.get(dimension) ?? claim(legalName(dimension), [''], this.taken);
    this.byDimension.set(dimension, label);
    return label;
  }
}
