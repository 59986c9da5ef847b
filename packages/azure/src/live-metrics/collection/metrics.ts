import { availableParallelism } from 'node:os';
import type { DependencyItem, RequestItem } from '@reqsight/telemetry';
import type { MetricRule } from '../configuration/configuration.ts';

export interface MetricPoint {
  readonly Name: string;
  readonly Value: number;
  /** How many items the value is made of, for averaging across servers. */
  readonly Weight: number;
}

function point(name: string, value: number, weight = 1): MetricPoint {
  return { Name: name, Value: Number.isFinite(value) ? value : 0, Weight: weight };
}

export function rate(name: string, count: number, seconds: number): MetricPoint {
  return point(`\\ApplicationInsights\\${name}/Sec`, count / seconds);
}

/** Counts requests or dependencies. */
export class CallCounts {
  private count = 0;
  private failed = 0;
  private totalMs = 0;

  constructor(private readonly name: 'Request' | 'Dependency Call') {}

  add({ success, duration }: RequestItem | DependencyItem): void {
    this.count++;
    if (!success) this.failed++;
    if (Number.isFinite(duration) && duration > 0) this.totalMs += duration;
  }

  take(seconds: number): MetricPoint[] {
    const { name, count, failed, totalMs } = this;
    this.count = this.failed = this.totalMs = 0;
    return [
      rate(`${name}s`, count, seconds),
      rate(`${name}s Failed`, failed, seconds),
      rate(`${name}s Succeeded`, count - failed, seconds),
      point(`\\ApplicationInsights\\${name} Duration`, totalMs / count, count),
    ];
  }
}

/** The process's CPU and memory, each under its current name and its older one. */
export class ProcessUsage {
  private cpu = process.cpuUsage();

  take(seconds: number): MetricPoint[] {
    const before = this.cpu;
    this.cpu = process.cpuUsage();
    const used = (this.cpu.user + this.cpu.system - before.user - before.system) / 1e6;
    const percent = Math.min(100, (100 * used) / (seconds * availableParallelism()));
    const bytes = process.memoryUsage.rss();
    return [
      point('\\% Process\\Processor Time Normalized', percent),
      point('\\Processor(_Total)\\% Processor Time', percent),
      point('\\Process\\Physical Bytes', bytes),
      point('\\Memory\\Committed Bytes', bytes),
    ];
  }
}

/** Aggregates the values of a metric that the portal's user has defined. */
export class DerivedMetric {
  hasReportedError = false;
  private count = 0;
  private value = 0;

  constructor(readonly rule: MetricRule) {}

  add(value: number): void {
    const { aggregation } = this.rule;
    if (this.count++ === 0) this.value = value;
    else if (aggregation === 'Min') this.value = Math.min(this.value, value);
    else if (aggregation === 'Max') this.value = Math.max(this.value, value);
    else this.value += value;
  }

  take(): MetricPoint {
    const { rule, count, value } = this;
    this.count = this.value = 0;
    return point(rule.id, rule.aggregation === 'Avg' ? value / count : value, count);
  }
}
