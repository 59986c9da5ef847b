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
import { EVIDENCE_PROPERTY, writeEvidence } from '../evidence.ts';
import { endOf } from '../intervals.ts';
import { shapeOf } from '../shape.ts';
import type { Call, CallEvidence, OperationEvidence } from '../types.ts';
import { CallSites } from './call-site.ts';
import { evidenceOf, findingsOf, toCall } from './item-evidence.ts';
import { LoopWatch } from './loop-watch.ts';
import { OperationState } from './operation-state.ts';
import { Probe } from './probe.ts';
import { addFindings } from './report.ts';

/** These keep a request's evidence within the 8,192 characters of a property. */
const MAX_RUNNING_REPORTED = 5;
const MAX_SHAPE_LENGTH = 300;
/** Taking a stack is the costly part, so a long job stops after this many. */
const MAX_STACKS = 4000;

/** Gathers one client's evidence, and adds findings to its requests if its option says so. */
export class PipelineInspector implements Inspector {
  private readonly loop = new LoopWatch();
  private readonly operations = new WeakMap<object, OperationState>();
  private readonly sites: CallSites;

  constructor(private readonly pipeline: Pipeline) {
    this.sites = new CallSites(pipeline);
  }

  startOperation(): void {
    this.loop.keepWatching();
  }

  startCall(item: DependencyItem, context: ItemContext | undefined): CallProbe | undefined {
    const state = this.openStateOf(context?.operation);
    const { isDevelopment } = this.pipeline.settings;
    if (context?.silent || !(state || isDevelopment)) return undefined;
    const evidence = this.locate(item, state);
    const locateAgain =
      isDevelopment && !evidence.site ? () => this.locate(item, state) : undefined;
    return new Probe(item, evidence, state, locateAgain);
  }

  beforeHooks(item: Item, operation: ItemOwner | undefined): void {
    if (item.kind !== 'request' && item.kind !== 'dependency') return;
    this.guard(() => {
      if (operation && notesOf(item)?.isRootItem) this.finish(item, operation);
      else if (item.kind === 'dependency') this.endCall(item, this.openStateOf(operation));
      if (this.pipeline.settings.sendsEvidence) this.attachEvidence(item);
    });
  }

  afterHooks(item: Item): void {
    if (item.kind !== 'dependency' || !this.pipeline.settings.reportsFindings) return;
    const root = notesOf(item)?.root;
    if (root) this.operations.get(root)?.keep(toCall(item));
  }

  stop(): void {
    this.loop.stop();
  }

  /** Calls are kept until the operation's own item, which follows those that waited for its name. */
  private openStateOf(operation: ItemOwner | undefined): OperationState | undefined {
    if (operation === undefined) return undefined;
    const { root } = operation;
    if (!root.ended && !this.operations.has(root)) this.operations.set(root, new OperationState());
    return this.operations.get(root);
  }

  /** Returns the call's evidence, with the line of the app if that is wanted and on the stack. */
  private locate(item: DependencyItem, state: OperationState | undefined): CallEvidence {
    const evidence: CallEvidence = evidenceOf(item) ?? {};
    addNotes(item, { evidence });
    if (evidence.site || !this.pipeline.settings.isDevelopment) return evidence;
    if (state && ++state.stackCount > MAX_STACKS) return evidence;
    this.guard(() => {
      evidence.site = this.sites.capture();
    });
    return evidence;
  }

  private endCall(item: DependencyItem, state: OperationState | undefined): void {
    state?.running.delete(item);
    // `trackDependency()` and the OpenTelemetry bridge tell of a call only when it has ended.
    if (!evidenceOf(item) && item.operationKind !== 'internal') this.locate(item, state);
  }

  private attachEvidence(item: Item): void {
    const evidence = evidenceOf(item);
    if (!evidence) return;
    writeEvidence(item.properties, evidence);
    const { frameQueue } = this.pipeline;
    if (frameQueue.size === 0) return;
    // A site may still be waiting for its source map, and a hook may remove the property meanwhile.
    frameQueue.mapFrames([], () =>
      this.guard(() => {
        if (item.properties[EVIDENCE_PROPERTY]) writeEvidence(item.properties, evidence);
      }),
    );
  }

  private finish(item: RequestItem | DependencyItem, root: ItemOwner): void {
    const state = this.operations.get(root) ?? new OperationState();
    this.operations.delete(root);
    addNotes(item, { evidence: this.operationEvidence(item, root, state) });
    if (this.pipeline.settings.reportsFindings) {
      addFindings(item, findingsOf(item, state.calls, state.callsLeftOut));
    }
    // A call that never ends must not keep the others alive.
    state.running.clear();
    state.calls.length = 0;
  }

  private operationEvidence(
    item: RequestItem | DependencyItem,
    { streamedAfterMs }: ItemOwner,
    { running, poolWaits }: OperationState,
  ): OperationEvidence {
    const endedAt = endOf(item);
    const runningCalls = [...running]
      .filter(({ name, time }) => name !== '' && time < endedAt)
      .slice(0, MAX_RUNNING_REPORTED)
      .map((call) => this.describeRunning(call, endedAt));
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
