import {
  type DeliveryStats,
  type Diagnostics,
  type Exporter,
  type FlushResult,
  type SaveMoment,
  sumFlushResults,
  sumStats,
} from '@reqsight/telemetry';
import { watchUnsetVariables } from '../configuration/environment.ts';
import { OUTPUT_OPTION_CHECKS, type OutputOptions } from '../configuration/output-options.ts';
import { applyViewerOnly } from '../configuration/viewer-only.ts';
import { type Outputs, openOutputs } from './outputs.ts';

const NO_OUTPUTS: Outputs = {
  exporters: [],
  applicationId: undefined,
  // This is true so that log lines are still forwarded: a closed client counts them as dropped, and
  // a test's capture receives them.
  hasDestination: true,
  usesNetwork: false,
  shutdown: undefined,
};
const OUTPUT_OPTIONS = Object.keys(OUTPUT_OPTION_CHECKS) as (keyof OutputOptions)[];

/** Holds a client's current outputs, and the replaced ones that are still sending. */
export class OutputSet {
  private opened = NO_OUTPUTS;
  private openedWith: OutputOptions | undefined;
  private hasNewVariables = (): boolean => false;
  private exporterOverride: Outputs | undefined;
  private readonly closing = new Set<Exporter>();
  private readonly closedStats = new Map<string, DeliveryStats>();

  get current(): Outputs {
    return this.exporterOverride ?? this.opened;
  }

  /**
   * Opens the outputs. If no output option has changed and no variable is newly set, the current
   * outputs stay open and keep their queued items.
   */
  open(options: OutputOptions, diagnostics: Diagnostics, closeTimeoutMs: number): void {
    const before = this.hasNewVariables() ? undefined : this.openedWith;
    if (before && OUTPUT_OPTIONS.every((key) => options[key] === before[key])) return;
    void this.close(closeTimeoutMs);
    this.opened = openOutputs(applyViewerOnly(options, diagnostics), diagnostics);
    this.openedWith = options;
    this.hasNewVariables = watchUnsetVariables();
  }

  /** Sends everything to `exporter` instead, whatever is configured, until given `undefined`. */
  overrideExporter(exporter: Exporter | undefined): void {
    this.exporterOverride = exporter && {
      ...NO_OUTPUTS,
      exporters: [exporter],
      localReader: 'test',
    };
  }

  async flush(timeoutMs: number): Promise<FlushResult> {
    const flushing = this.all().map((exporter) => exporter.flush(timeoutMs));
    return sumFlushResults(await Promise.all(flushing));
  }

  async close(timeoutMs: number): Promise<FlushResult> {
    const earlier = [...this.closing].map((exporter) => exporter.close(timeoutMs));
    const closing = this.opened.exporters.map((exporter) => this.retire(exporter, timeoutMs));
    this.opened = NO_OUTPUTS;
    this.openedWith = undefined;
    return sumFlushResults(await Promise.all([...earlier, ...closing]));
  }

  save(moment: SaveMoment): void {
    for (const exporter of this.all()) exporter.save?.(moment);
  }

  stats(): Record<string, DeliveryStats> {
    const byName = new Map(this.closedStats);
    for (const exporter of this.all()) addStats(byName, exporter);
    return Object.fromEntries(byName);
  }

  private all(): Exporter[] {
    return [...this.closing, ...this.opened.exporters, ...(this.exporterOverride?.exporters ?? [])];
  }

  private retire(exporter: Exporter, timeoutMs: number): Promise<FlushResult> {
    this.closing.add(exporter);
    return exporter.close(timeoutMs).finally(() => {
      this.closing.delete(exporter);
      if (exporter.stats().accepted > 0) addStats(this.closedStats, exporter);
    });
  }
}

function addStats(byName: Map<string, DeliveryStats>, exporter: Exporter): void {
  const earlier = byName.get(exporter.name);
  byName.set(exporter.name, earlier ? sumStats([earlier, exporter.stats()]) : exporter.stats());
}
