// Reads the metrics of a data point, and joins the figures of several servers.
import { type Fields, numberOf } from '../envelopes/values.ts';
import type { Figures } from './api.ts';

const PREFIX = '\\ApplicationInsights\\';
export const MATCHES_METRIC = 'filter-matches';

/** The first name that a data point has is used. */
const METRIC_NAMES: Record<keyof Figures, string[]> = {
  requests: [`${PREFIX}Requests/Sec`],
  failedRequests: [`${PREFIX}Requests Failed/Sec`],
  requestDuration: [`${PREFIX}Request Duration`],
  dependencies: [`${PREFIX}Dependency Calls/Sec`],
  failedDependencies: [`${PREFIX}Dependency Calls Failed/Sec`],
  dependencyDuration: [`${PREFIX}Dependency Call Duration`],
  exceptions: [`${PREFIX}Exceptions/Sec`],
  matches: [MATCHES_METRIC],
  cpu: ['\\% Process\\Processor Time Normalized', '\\Processor(_Total)\\% Processor Time'],
  memory: ['\\Process\\Physical Bytes', '\\Memory\\Committed Bytes'],
};

export function figuresOf(metrics: readonly Fields[]): Figures {
  const values = new Map(metrics.map(({ Name, Value }) => [Name, numberOf(Value)]));
  const pairs = Object.entries(METRIC_NAMES).map(([figure, names]) => [
    figure,
    names.map((name) => values.get(name)).find((value) => value !== undefined),
  ]);
  return joinFigures([Object.fromEntries(pairs)]);
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
const highest = (values: readonly number[]): number => Math.max(...values);

export function joinFigures(all: readonly Figures[]): Figures {
  const join = (name: keyof Figures, combine = sum): number | undefined => {
    const values = all.flatMap((figures) => figures[name] ?? []);
    return values.length > 0 ? combine(values) : undefined;
  };
  // The rate is the weight, because most SDKs send a `Weight` of 1 whatever the count.
  const mean = (name: keyof Figures, rate: keyof Figures): number | undefined => {
    const timed = all.filter((figures) => figures[name] !== undefined);
    const total = sum(timed.map((figures) => figures[rate] ?? 0));
    if (total <= 0) return undefined;
    return sum(timed.map((figures) => (figures[name] ?? 0) * ((figures[rate] ?? 0) / total)));
  };
  return {
    requests: join('requests'),
    failedRequests: join('failedRequests'),
    requestDuration: mean('requestDuration', 'requests'),
    dependencies: join('dependencies'),
    failedDependencies: join('failedDependencies'),
    dependencyDuration: mean('dependencyDuration', 'dependencies'),
    exceptions: join('exceptions'),
    matches: join('matches'),
    cpu: join('cpu', highest),
    memory: join('memory', highest),
  };
}
