// OpenTelemetry's built-in samplers: https://opentelemetry.io/docs/specs/otel/trace/sdk/#sampling
import { newTraceId, SAMPLED, type TraceContext } from '@reqsight/correlation';
import type { Item } from '../items/items.ts';

/**
 * The hash of OpenTelemetry's SDK for JavaScript, so that its services and ours keep the same
 * traces at the same ratio.
 */
function hashOf(traceId: string): number {
  let hash = 0;
  for (let at = 0; at < 32; at += 8) hash ^= Number.parseInt(traceId.slice(at, at + 8), 16);
  return hash >>> 0;
}

/** A `Request-Id` has no sampled flag, and B3 may leave it out. */
function hasCallerDecided({ parentId, legacyRootId, b3Sampling }: TraceContext): boolean {
  return parentId?.length === 16 && legacyRootId === undefined && b3Sampling !== 'deferred';
}

/**
 * Decides once, as a trace begins or arrives, and so never holds an item. `always_on` is the ratio
 * 1, and `always_off` is the ratio 0.
 */
export class TraceSampler {
  constructor(
    readonly ratio: number,
    readonly isParentBased: boolean,
  ) {}

  /** Whether a trace is kept. `root` is the trace of the request or job that it runs in, if any. */
  keeps(traceId: string, root: TraceContext | undefined): boolean {
    if (this.followsCaller(traceId, root)) return (root.traceFlags & SAMPLED) !== 0;
    return this.ratio === 1 || hashOf(traceId) < Math.floor(this.ratio * 0xffffffff);
  }

  /** Whether the item is sent, and sets its rate if so. Only spans are sampled. */
  admits(item: Item, root: TraceContext | undefined): boolean {
    if (item.kind !== 'request' && item.kind !== 'dependency') return true;
    const traceId = item.traceId ? String(item.traceId) : newTraceId();
    if (!this.keeps(traceId, root)) return false;
    // The caller's ratio is not known here.
    if (!this.followsCaller(traceId, root)) item.sampleRate *= this.ratio;
    return true;
  }

  private followsCaller(traceId: string, root: TraceContext | undefined): root is TraceContext {
    return this.isParentBased && root?.traceId === traceId && hasCallerDecided(root);
  }
}
