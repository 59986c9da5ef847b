import { performance } from 'node:perf_hooks';
import type { BuiltInMetric } from '../items/items.ts';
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

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Measures CPU, memory and event-loop delay from construction until `stop()`. */
export class ProcessMetrics {
  private readonly byName = new Map<Name, Metric>();
  private readonly probe: Timer;
  private probedAt = performance.now();
  private countedCpu = cpuSeconds();
  private intervalStart = { cpu: this.countedCpu, time: this.probedAt };

  constructor(rules: MetricRules) {
    for (const name of Object.keys(DEFINITIONS) as Name[]) {
      this.byName.set(name, new Metric({ name, builtIn: name, ...DEFINITIONS[name] }, rules));
    }
    this.probe = startInterval(() => this.onProbe(), PROBE_INTERVAL_MS);
  }

  get metrics(): Metric[] {
    return [...this.byName.values()];
  }

  /** Records the current CPU time and memory use. The timer records event-loop delay. */
  read(): void {
    const cpu = cpuSeconds();
    this.record('cpuTime', cpu - this.countedCpu);
    this.countedCpu = cpu;
    const { rss, heapUsed } = process.memoryUsage();
    this.record('residentMemory', rss);
    this.record('heapUsed', heapUsed);
    this.record('availableMemory', process.availableMemory());
  }

  /** Calls `read()` and records CPU utilization, which is defined only over a whole interval. */
  readInterval(): void {
    this.read();
    const start = this.intervalStart;
    const end = { cpu: this.countedCpu, time: performance.now() };
    const cores = process.getBuiltinModule('node:os').availableParallelism();
    const capacity = (cores * (end.time - start.time)) / 1000;
    this.record('cpuUtilization', Math.min(1, (end.cpu - start.cpu) / capacity || 0));
    this.intervalStart = end;
  }

  stop(): void {
    this.probe.close();
  }

  private onProbe(): void {
    const now = performance.now();
    this.record('eventLoopDelay', Math.max(0, now - this.probedAt - PROBE_INTERVAL_MS));
    this.probedAt = now;
  }

  private record(name: Name, value: number): void {
    const metric = this.byName.get(name) as Metric;
    metric.index.series ??= metric.seriesFor({});
    metric.index.series.add(value);
  }
}
