import { SAMPLED, type TraceContext } from '@reqsight/correlation';
import type { DependencyItem, Item, RequestItem } from '../items/items.ts';
import type { ItemDefaults } from '../pipeline/exporter.ts';
import { AdaptiveRate } from './adaptive-rate.ts';
import { type Decision, OperationSample, type RootOperation } from './operation-sample.ts';
import type { SamplingOptions } from './options.ts';
import { isFailedOrSlow, Policy } from './policy.ts';
import { isKept, samplingScore } from './score.ts';
import { type ItemSink, sendAtRate } from './sink.ts';
import { TailBuffer } from './tail-buffer.ts';

export function setFlag(trace: TraceContext, isSampled: boolean): void {
  trace.traceFlags = isSampled ? trace.traceFlags | SAMPLED : trace.traceFlags & ~SAMPLED;
}

/**
 * Decides which items are sent, and at what weight. A `root` is the request or job of this client
 * that an item or a call belongs to.
 */
export class Sampler {
  readonly buffer: TailBuffer;
  private policy: Policy | undefined = undefined;
  private readonly adaptiveRate = new AdaptiveRate();

  constructor(private readonly sink: ItemSink) {
    this.buffer = new TailBuffer(sink);
  }

  /** Applies new options. Operations that already have a rate keep it until they end. */
  apply(options: SamplingOptions | undefined): void {
    this.policy = options && new Policy(options);
    this.adaptiveRate.forgetTraces();
  }

  /** Flags a trace as it begins here, before its route is known. */
  flagStart(trace: TraceContext): void {
    const { policy } = this;
    if (policy) {
      const fixed = policy.fixedPercent('request', policy.general);
      const percent = fixed ?? this.adaptiveRate.current(policy);
      setFlag(trace, isKept(samplingScore(trace.traceId), percent));
    } else setFlag(trace, true);
  }

  /** Flags a trace that is about to be passed on. */
  flag(trace: TraceContext, root: RootOperation | undefined): void {
    const { policy } = this;
    const sample = this.sampleOf(root);
    if (sample) {
      if (sample.isOverdue) this.buffer.keepAll(sample);
      setFlag(trace, sample.isRecorded);
    } else if (policy) {
      const fixed = policy.fixedPercent('dependency', policy.general);
      const percent = fixed ?? this.adaptiveRate.ofTrace(policy, trace.traceId);
      setFlag(trace, isKept(samplingScore(trace.traceId), percent));
    } else setFlag(trace, true);
  }

  take(item: Item, defaults: ItemDefaults, root: RootOperation | undefined): void {
    const sample = this.sampleOf(root);
    if (sample) this.takeOfOperation(item, defaults, sample);
    else if (this.policy) this.takeAlone(item, defaults, this.policy);
    else this.sink.send(item, defaults);
  }

  /** Notes an exception that has not reached the sampler yet, so the sampled flag reflects it. */
  expectException(root: RootOperation | undefined): void {
    const sample = this.sampleOf(root);
    if (sample) sample.expectsException = true;
  }

  /** To be called as `root` ends, before its last items are taken. */
  expectEnd(root: RootOperation): void {
    this.sampleOf(root, 'pending');
  }

  /** To be called once `item`, the root's own, has been through the hooks. */
  end(root: RootOperation, item: RequestItem | DependencyItem): void {
    const { sample } = root;
    if (sample?.decision !== 'pending') return;
    if (isFailedOrSlow(item, sample.rule)) this.buffer.keepAll(sample);
    else {
      sample.decision = 'by-rate';
      sample.expectsException = false;
      this.buffer.settleAll(sample);
    }
  }

  private sampleOf(
    root: RootOperation | undefined,
    decision?: Decision,
  ): OperationSample | undefined {
    if (root && this.policy && root.sample === undefined) {
      const first = decision ?? (root.ended ? 'by-rate' : 'pending');
      root.sample = new OperationSample(root, this.policy, this.adaptiveRate, first);
    }
    return root?.sample;
  }

  private takeOfOperation(item: Item, defaults: ItemDefaults, sample: OperationSample): void {
    const { rule, root } = sample;
    const isOwn = (item.kind === 'request' || item.kind === 'dependency') && item.id === root.id;
    const isKeepForced = isOwn ? isFailedOrSlow(item, rule) : sample.policy.forcesKeep(item, rule);
    if (sample.decision === 'pending' && (isKeepForced || sample.isOverdue)) {
      this.buffer.keepAll(sample);
    }
    if (isOwn && sample.lost > 0 && sample.decision === 'keep-all') {
      item.properties.itemsSampledOut = sample.lost;
    }
    const isUndecided =
      sample.decision === 'pending' && (rule.keepsFailures || rule.slowMs < Infinity);
    if (isKeepForced || sample.decision === 'keep-all' || sample.percentFor(item.kind) === 100) {
      this.sink.send(item, defaults);
    } else if (isOwn) {
      this.buffer.settleAll(sample);
      this.buffer.settle(sample, { item, defaults });
    } else if (isUndecided) this.buffer.add(sample, { item, defaults });
    else this.buffer.settle(sample, { item, defaults });
  }

  private takeAlone(item: Item, defaults: ItemDefaults, policy: Policy): void {
    const rule = policy.ruleFor(item.operationName);
    let percent = policy.forcesKeep(item, rule) ? 100 : policy.fixedPercent(item.kind, rule);
    if (percent === undefined) {
      percent = this.adaptiveRate.ofTrace(policy, item.traceId);
      this.adaptiveRate.arrive();
    }
    if (isKept(scoreOf(item), percent)) sendAtRate(this.sink, { item, defaults }, percent);
    else this.sink.drop('sampled');
  }
}

function scoreOf({ traceId }: Item): number {
  return typeof traceId === 'string' && traceId !== ''
    ? samplingScore(traceId)
    : Math.random() * 100;
}
