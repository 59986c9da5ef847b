import { performance } from 'node:perf_hooks';
import type { Item, ItemKind } from '../items/items.ts';
import type { AdaptiveRate } from './adaptive-rate.ts';
import type { Policy, Rule } from './policy.ts';
import { isKept, samplingScore } from './score.ts';
import type { Entry } from './sink.ts';

/**
 * The sampling state of an operation.
 * - `pending`: it may still fail or be slow, so its items are held
 * - `keep-all`: it failed or was slow, so all its items are kept at weight 1
 * - `by-rate`: it ended normally, so the hash of its trace id decides
 */
export type Decision = 'pending' | 'keep-all' | 'by-rate';

/** What sampling needs to know about the request or job at the top of a trace in this process. */
export interface RootOperation {
  readonly id: string;
  readonly traceId: string;
  readonly name: string;
  readonly isNamed: boolean;
  readonly startedAt: number;
  readonly ended: boolean;
  sample: OperationSample | undefined;
}

export interface HeldEntry extends Entry {
  readonly bytes: number;
}

/**
 * The sampling state of one request or job. Its options and adaptive rate are fixed at first use.
 */
export class OperationSample {
  /** Oldest first. */
  held: HeldEntry[] = [];
  /** How many held items were sampled out because the buffer was full. */
  lost = 0;
  /** True if an exception was recorded but may still be waiting for the request's name. */
  expectsException = false;
  private readonly score: number;
  private generalPercent: number | undefined = undefined;
  private ruledName: string | undefined = undefined;
  private namedRule: Rule;

  constructor(
    readonly root: RootOperation,
    readonly policy: Policy,
    private readonly adaptiveRate: AdaptiveRate,
    public decision: Decision,
  ) {
    this.namedRule = policy.general;
    this.score = samplingScore(root.traceId);
  }

  /** The rule for the current name, which a later route or `setName()` may change. */
  get rule(): Rule {
    const { policy, root } = this;
    const name = policy.hasRoutes && root.isNamed ? root.name : undefined;
    if (name !== this.ruledName) {
      this.ruledName = name;
      this.namedRule = policy.ruleFor(name);
    }
    return this.namedRule;
  }

  get ageMs(): number {
    return performance.now() - this.root.startedAt;
  }

  /** Whether it is still running, and has already lasted long enough to be kept. */
  get isOverdue(): boolean {
    return this.decision === 'pending' && !this.root.ended && this.ageMs > this.rule.slowMs;
  }

  /** Whether the operation is recorded, as far as is known now. */
  get isRecorded(): boolean {
    if (this.decision === 'keep-all') return true;
    if (this.expectsException && this.policy.keepsExceptions(this.rule)) return true;
    return isKept(this.score, this.percentFor('request'));
  }

  /** Whether the hash keeps the item. An item from another trace uses that trace's hash. */
  keeps({ kind, traceId }: Item): boolean {
    const isForeign = typeof traceId === 'string' && traceId !== this.root.traceId;
    return isKept(isForeign ? samplingScore(traceId) : this.score, this.percentFor(kind));
  }

  percentFor(kind: ItemKind): number {
    const fixed = this.policy.fixedPercent(kind, this.rule);
    if (fixed !== undefined) return fixed;
    if (this.generalPercent === undefined) {
      this.generalPercent = this.adaptiveRate.current(this.policy);
      this.adaptiveRate.arrive();
    }
    return this.generalPercent;
  }
}
