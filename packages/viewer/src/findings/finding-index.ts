import type { FindingSummary } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
import { StringPool } from '../store/string-pool.ts';
import { findingsIn, type OperationFinding } from './operations.ts';

/** What the list of findings needs of one. Those of the same problem share `problem`. */
export interface IndexedFinding {
  readonly operation: StoredEntry;
  readonly problem: Problem;
  readonly message: string;
  readonly cost: number;
}

type Problem = Omit<FindingSummary, 'message' | 'cost'>;
type Trace = readonly StoredEntry[];

/** The rest of a trace usually arrives within this time. */
const DELAY_MS = 250;
const SLICE_MS = 10;
/** A larger trace may still be growing, so it is analysed only when findings are asked for. */
const MAX_BACKGROUND_ITEMS = 2000;
const MAX_PROBLEMS = 4096;

/** Leaves out a dominant call to a service with a finding of its own, which it would outrank. */
function causesOf(all: readonly OperationFinding[], trace: Trace): OperationFinding[] {
  const parentIds = new Set(all.flatMap(({ operation }) => operation.item.parentId ?? []));
  const explained = trace.filter(({ item }) => parentIds.has(item.spanId ?? ''));
  const ids = new Set<string | undefined>(explained.map(({ item }) => String(item.id)));
  return all.filter(
    ({ finding }) => finding.kind !== 'dominant-call' || !ids.has(finding.callIds[0]),
  );
}

/** Keeps the findings of every trace up to date in the background, so that listing them is quick. */
export class FindingIndex {
  private readonly byTrace = new Map<Trace, IndexedFinding[]>();
  private readonly changed = new Set<Trace>();
  private readonly changedLarge = new Set<Trace>();
  private readonly problems = new Map<string, Problem>();
  private readonly messages = new StringPool();
  private isScheduled = false;

  constructor(private readonly store: ItemStore) {
    store.watchTraces((trace) => this.noteChange(trace));
  }

  all(): Iterable<readonly IndexedFinding[]> {
    for (const trace of [...this.changed, ...this.changedLarge]) this.update(trace);
    return this.byTrace.values();
  }

  private noteChange(trace: Trace): void {
    if (trace.length === 0) this.forget(trace);
    else this.changed.add(trace);
    this.schedule(DELAY_MS);
  }

  private schedule(delayMs: number): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setTimeout(() => this.updateSome(), delayMs).unref();
  }

  private updateSome(): void {
    this.isScheduled = false;
    const end = performance.now() + SLICE_MS;
    for (const trace of this.changed) {
      if (trace.length > MAX_BACKGROUND_ITEMS) {
        this.forget(trace);
        this.changedLarge.add(trace);
      } else this.update(trace);
      if (performance.now() > end) break;
    }
    if (this.changed.size > 0) this.schedule(0);
  }

  private forget(trace: Trace): void {
    for (const traces of [this.byTrace, this.changed, this.changedLarge]) traces.delete(trace);
  }

  private update(trace: Trace): void {
    this.forget(trace);
    const findings = causesOf(findingsIn(this.store, trace), trace).map((found) =>
      this.compact(found),
    );
    if (findings.length > 0) this.byTrace.set(trace, findings);
  }

  private compact({ operation, finding }: OperationFinding): IndexedFinding {
    const { kind, title, advice, shape, site, message, costMs } = finding;
    const key = JSON.stringify({ kind, title, advice, shape, site });
    const problem: Problem = this.problems.get(key) ?? JSON.parse(key);
    if (this.problems.size >= MAX_PROBLEMS) this.problems.clear();
    this.problems.set(key, problem);
    return { operation, problem, message: this.messages.intern(message), cost: costMs };
  }
}
