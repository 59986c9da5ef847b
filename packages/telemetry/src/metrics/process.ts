import { performance } from 'node:perf_hooks';
import type { BuiltInMetric, Measurements, MetricItem } from '../items/items.ts';
import { startInterval, type Timer } from '../runtime/timers.ts';
import { Metric, type MetricDefinition, type MetricRules } from './metric.ts';

/** Rare enough to cost nothing, and often enough to catch any stall that a user would notice. */
const PROBE_INTERVAL_MS = 100;
const DELAY_BOUNDS = [1, 5, 10, 25, 50, 100, 250, 500, 1000, 5000];

const DEFINITIONS = {
  cpuTime: { instrument: 'counter', unit: 's', description: 'User and system CPU time' },
  cpuUtilization: { instrument: 'gauge', unit: '1', description: 'Share of all cores in use' },
  residentMemory: { instrument: 'gauge', unit: 'By', description: 'Resident set size' },
  heapUsed: { instrument: 'gauge', unit: 'By', description: 'JavaScript heap in use' },
  availableMemory: { instrument: 'gauge', unit: 'By', description: 'Memory left for the process' },
  eventLoopDelay: {
    instrument: 'histogram',
    unit: 'ms',
    description: 'How late the event loop ran a timer',
    bounds: DELAY_BOUNDS,
  },
} satisfies { [Name in BuiltInMetric]?: Omit<MetricDefinition, 'name'> };

type Name = keyof typeof DEFINITIONS;

type CpuSeconds = Record<'user' | 'system', number>;

function secondsBetween(start: NodeJS.CpuUsage, end: NodeJS.CpuUsage): CpuSeconds {
  return { user: (end.user - start.user) / 1e6, system: (end.system - start.system) / 1e6 };
}

function total({ user, system }: CpuSeconds): number {
  return user + system;
}

function heapSpaces(): Measurements {
  // Bun does not run on V8.
  if (process.versions.bun) return {};
  const spaces = process.getBuiltinModule('node:v8').getHeapSpaceStatistics();
  return Object.fromEntries(spaces.map((space) => [space.space_name, space.space_used_size]));
}

/** Most outputs want one value, so its parts travel as the measurements of the same item. */
class ProcessMetric extends Metric {
  parts: Measurements = {};

  override endInterval(): MetricItem[] {
    const measurements = this.parts;
    this.parts = {};
    return super.endInterval().map((item) => ({ ...item, measurements }));
  }
}

/** Measures CPU, memory and event-loop delay from construction until `stop()`. */
export class ProcessMetrics {
  private readonly byName = new Map<Name, ProcessMetric>();
  private readonly probe: Timer;
  private probedAt = performance.now();
  private countedCpu = process.cpuUsage();
  private intervalStart = { cpu: this.countedCpu, time: this.probedAt };

  constructor(rules: MetricRules) {
    for (const name of Object.keys(DEFINITIONS) as Name[]) {
      this.byName.set(
        name,
        new ProcessMetric({ name, builtIn: name, ...DEFINITIONS[name] }, rules),
      );
    }
    this.probe = startInterval(() => this.onProbe(), PROBE_INTERVAL_MS);
  }

  get metrics(): Metric[] {
    return [...this.byName.values()];
  }

  /** Records the current CPU time and memory use. The timer records event-loop delay. */
  read(): void {
    const cpu = process.cpuUsage();
    this.record('cpuTime', total(secondsBetween(this.countedCpu, cpu)));
    this.countedCpu = cpu;
    const { rss, heapUsed } = process.memoryUsage();
    this.record('residentMemory', rss);
    this.record('heapUsed', heapUsed);
    this.record('availableMemory', process.availableMemory());
  }

  /** Calls `read()` and adds what a scrape does not need: CPU utilization, and the parts. */
  readInterval(): void {
    this.read();
    const start = this.intervalStart;
    const end = { cpu: this.countedCpu, time: performance.now() };
    const cores = process.getBuiltinModule('node:os').availableParallelism();
    const capacity = (cores * (end.time - start.time)) / 1000;
    const seconds = secondsBetween(start.cpu, end.cpu);
    const share = (used: number): number => used / Math.max(capacity, total(seconds)) || 0;
    this.record('cpuUtilization', share(total(seconds)));
    this.intervalStart = end;
    this.metric('cpuTime').parts = seconds;
    this.metric('cpuUtilization').parts = {
      user: share(seconds.user),
      system: share(seconds.system),
    };
    this.metric('heapUsed').parts = heapSpaces();
  }

  stop(): void {
    this.probe.close();
  }

  private onProbe(): void {
    const now = performance.now();
    this.record('eventLoopDelay', Math.max(0, now - this.probedAt - PROBE_INTERVAL_MS));
    this.probedAt = now;
  }

  private metric(name: Name): ProcessMetric {
    return this.byName.get(name) as ProcessMetric;
  }

  private record(name: Name, value: number): void {
    const metric = this.metric(name);
    metric.index.series ??= metric.seriesFor({});
    metric.index.series.add(value);
  }
}
