import { performance } from 'node:perf_hooks';
import type { Item, ItemKind } from '../items/items.ts';
import type { AdaptiveRate } from './adaptive-rate.ts';
import type { Policy, Rule } from './policy.ts';
import { isKept, samplingScore } from './score.ts';
import type { Entry } from './sink.ts';

/**
 * - `open`: the operation may yet fail or turn out slow, so its items are held
 * - `whole`: it has, and all its items are kept at weight 1
 * - `ordinary`: it ended well, and the hash decides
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

/** How one request or job is sampled. It keeps the options and the adapted rate that it first met. */
export class OperationSample {
  /** Oldest first. */
  held: HeldEntry[] = [];
  /** How many held items were sampled out for want of room. */
  lost = 0;
  /** An exception is on its way here, behind the wait for the request's name. */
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

  /** Follows the name, which a later route or `setName()` may change. */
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

  /** Whether the hash keeps the item. One that names another trace goes with that trace. */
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
