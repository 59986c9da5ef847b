import { type OutgoingOptions, startTrackingCalls, stopTrackingCalls } from '@reqsight/http';
import type { Pipeline } from '@reqsight/telemetry';

/**
 * Decides when a client tracks outgoing calls, so that a client that only tracks events patches
 * nothing.
 */
export class OutgoingTracking {
  private option: boolean | OutgoingOptions | undefined = false;
  /** Stays true after `close()`, because an adapter stays mounted too. */
  private isNeeded = false;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly isDefault: boolean,
  ) {}

  /** Takes the `outgoing` option, or `false` when the client closes. */
  set(option: boolean | OutgoingOptions | undefined): void {
    this.option = option;
    if (option ?? this.isNeeded) {
      startTrackingCalls(this.pipeline, typeof option === 'object' ? option : {}, this.isDefault);
    } else {
      stopTrackingCalls(this.pipeline);
    }
  }

  need(): void {
    if (this.isNeeded) return;
    this.isNeeded = true;
    this.set(this.option);
  }
}
