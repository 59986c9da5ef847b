// The performance counters that only Application Insights has. The others are built-in metrics
// under the portal's names.
import { performance } from 'node:perf_hooks';
import type { MetricItem } from '@reqsight/telemetry';

const APPLICATION = '\\ASP.NET Applications(??APP_W3SVC_PROC??)\\';
const EXCEPTION_RATE = '\\.NET CLR Exceptions(??APP_CLR_PROC??)\\# of Exceps Thrown / sec';
const MACHINE_CPU = '\\Processor(_Total)\\% Processor Time';

type Reading = [name: string, value: number];

interface CpuTimes {
  idle: number;
  total: number;
}

function machineCpuTimes(): CpuTimes {
  const sum = { idle: 0, total: 0 };
  for (const { times } of process.getBuiltinModule('node:os').cpus()) {
    sum.idle += times.idle;
    sum.total += times.user + times.nice + times.sys + times.irq + times.idle;
  }
  return sum;
}

/** Works out rates from the standard metrics, so that a request costs nothing more. */
export class PerformanceCounters {
  private totals = { requests: 0, durationMs: 0, exceptions: 0 };
  private startedAt = performance.now();
  /** First read when an interval ends, since listing the cores would slow the app's start. */
  private cpuTimes: CpuTimes | undefined = undefined;

  count({ aggregation, value, count = 0 }: MetricItem): void {
    const builtIn = aggregation?.builtIn;
    if (builtIn === 'exceptions') this.totals.exceptions += value;
    else if (builtIn === 'requestDuration' || builtIn === 'operationDuration') {
      this.totals.requests += count;
      this.totals.durationMs += value;
    }
  }

  /** The rates since the last call. With no requests there is no mean duration. */
  takeRates(): Reading[] {
    const { requests, durationMs, exceptions } = this.totals;
    const now = performance.now();
    const seconds = (now - this.startedAt) / 1000;
    // A fake clock in the app's tests may stand still.
    if (seconds <= 0) return [];
    this.totals = { requests: 0, durationMs: 0, exceptions: 0 };
    this.startedAt = now;
    const rates: Reading[] = [
      [`${APPLICATION}Requests/Sec`, requests / seconds],
      [EXCEPTION_RATE, exceptions / seconds],
    ];
    if (requests > 0) rates.push([`${APPLICATION}Request Execution Time`, durationMs / requests]);
    return rates;
  }

  /** The machine's CPU use since the last call. Some sandboxes list no cores, and give nothing. */
  takeMachineCpu(): Reading[] {
    const after = machineCpuTimes();
    const before = this.cpuTimes ?? after;
    this.cpuTimes = after;
    if (after.total <= before.total) return [];
    const idleShare = (after.idle - before.idle) / (after.total - before.total);
    return [[MACHINE_CPU, 100 * Math.min(1, Math.max(0, 1 - idleShare))]];
  }
}
