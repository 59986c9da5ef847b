import type { DependencyItem } from '@reqsight/telemetry';
import type { Call, OperationEvidence } from '../types.ts';

const MAX_CALLS = 2000;
const MAX_TEXT_LENGTH = 2_000_000;

/** What is gathered about an operation while it is open. */
export class OperationState {
  stackCount = 0;
  readonly running = new Set<DependencyItem>();
  readonly poolWaits: NonNullable<OperationEvidence['poolWaits']>[number][] = [];
  /** The calls that have ended. They are kept only for the `findings` option. */
  readonly calls: Call[] = [];
  callsLeftOut = 0;
  private textLength = 0;

  keep(call: Call): void {
    this.textLength += call.name.length + (call.data?.length ?? 0);
    if (this.calls.length < MAX_CALLS && this.textLength <= MAX_TEXT_LENGTH) this.calls.push(call);
    else this.callsLeftOut++;
  }
}
