import {
  addNotes,
  type CallProbe,
  type DependencyItem,
  type Inspector,
  type Item,
  type ItemContext,
  type ItemOwner,
  notesOf,
  type Pipeline,
  type RequestItem,
  truncate,
} from '@reqsight/telemetry';
import { writeEvidence } from '../evidence.ts';
import { endOf } from '../intervals.ts';
import { shapeOf } from '../shape.ts';
import type { Call, CallEvidence, OperationEvidence } from '../types.ts';
import { captureCallSite } from './call-site.ts';
import { evidenceOf, toCall } from './item-evidence.ts';
import { LoopWatch } from './loop-watch.ts';
import { MAX_ITEMS_PER_OPERATION, OperationCollector } from './operation-collector.ts';
import { OperationState, Probe } from './probe.ts';
import { addFindings } from './report.ts';

/** These keep a request's evidence within the 8,192 characters of a property. */
const MAX_RUNNING_REPORTED = 5;
const MAX_SHAPE_LENGTH = 300;

/** Gathers one client's evidence, and adds findings to its requests if its option says so. */
export class PipelineInspector implements Inspector {
  private readonly loop = new LoopWatch();
  private readonly operations = new WeakMap<ItemOwner, OperationState>();
  private readonly collector = new OperationCollector({ onOperation: addFindings, onItem() {} });

  constructor(private readonly pipeline: Pipeline) {}

  startOperation(): void {
    this.loop.keepWatching();
  }

  startCall(item: DependencyItem, context: ItemContext | undefined): CallProbe | undefined {
    const { isDevelopment } = this.pipeline.settings;
    const root = context?.operation?.root;
    const state = root?.ended === false ? this.stateOf(root) : undefined;
    if (context?.silent || !(state || isDevelopment)) return undefined;
    const count = state ? ++state.callCount : 0;
    // A stack is the costly part. A checkout counts as a call, so there is room for twice as many.
    const wantsSite = isDevelopment && count <= 2 * MAX_ITEMS_PER_OPERATION;
    const evidence: CallEvidence = {};
    this.guard(() => {
      if (wantsSite) evidence.site = captureCallSite();
    });
    addNotes(item, { evidence });
    return new Probe(item, evidence, state);
  }

  beforeHooks(item: Item, operation: ItemOwner | undefined): void {
    if (item.kind !== 'request' && item.kind !== 'dependency') return;
    this.guard(() => {
      const { reportsFindings, sendsEvidence } = this.pipeline.settings;
      if (operation && notesOf(item)?.isRootItem) {
        addNotes(item, { evidence: this.finish(item, operation) });
        if (reportsFindings) this.collector.add(item);
      } else if (operation && item.kind === 'dependency') {
        this.operations.get(operation.root)?.running.delete(item);
      }
      const evidence = sendsEvidence && evidenceOf(item);
      if (evidence) writeEvidence(item.properties, evidence);
    });
  }

  afterHooks(item: Item): void {
    const isWanted = item.kind === 'dependency' && this.pipeline.settings.reportsFindings;
    if (isWanted && !notesOf(item)?.isRootItem) this.collector.add(item);
  }

  stop(): void {
    this.loop.stop();
  }

  private stateOf(root: ItemOwner): OperationState {
    const state = this.operations.get(root) ?? new OperationState();
    this.operations.set(root, state);
    return state;
  }

  private finish(item: RequestItem | DependencyItem, root: ItemOwner): OperationEvidence {
    const { running = [], poolWaits = [] } = this.operations.get(root) ?? {};
    this.operations.delete(root);
    const endedAt = endOf(item);
    const runningCalls = [...running]
      .filter(({ name, time }) => name !== '' && time < endedAt)
      .slice(0, MAX_RUNNING_REPORTED)
      .map((call) => this.describeRunning(call, endedAt));
    // A call that never ends must not keep the others alive.
    if (running instanceof Set) running.clear();
    const { streamedAfterMs } = root;
    return {
      loopBlocks: this.loop.blocksIn(item),
      poolWaits: poolWaits.length > 0 ? [...poolWaits] : undefined,
      runningCalls: runningCalls.length > 0 ? runningCalls : undefined,
      streamedFrom: streamedAfterMs === undefined ? undefined : item.time + streamedAfterMs,
    };
  }

  /** The call has not been masked yet, so only the shape of a masked copy is kept. */
  private describeRunning(item: DependencyItem, endedAt: number): Call {
    const copy = { ...item, properties: {}, attributes: { ...item.attributes } };
    this.pipeline.settings.mask?.item(copy);
    const { id, type, time } = toCall(copy);
    const shape = truncate(shapeOf(copy), MAX_SHAPE_LENGTH);
    const site = evidenceOf(item)?.site;
    return {
      id,
      name: shape,
      type,
      time,
      duration: endedAt - time,
      success: true,
      isRunning: true,
      site,
    };
  }

  private guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.pipeline.diagnostics.threw('Looking for findings', error, 'Some may be missing.');
    }
  }
}
