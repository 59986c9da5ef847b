import { performance } from 'node:perf_hooks';
import type { Batch } from '../batching/batch.ts';
import type { SpoolFile } from '../spool/names.ts';

/** A batch that has yet to be delivered: in memory, on disk or, while it is being sent, both. */
export interface QueuedBatch {
  /**
   * Its number in the order of arrival. The parts of a split batch keep it, and a flush covers all
   * batches up to one number.
   */
  readonly serial: number;
  readonly count: number;
  readonly createdAt: number;
  /** When it joined the queue, as a `performance.now()` reading. */
  readonly queuedAt: number;
  // Change the next five fields only through `QueueIndex.update()`, which keeps its sets correct.
  readonly batch: Batch | undefined;
  readonly file: SpoolFile | undefined;
  readonly isWriting: boolean;
  readonly isSending: boolean;
  /** Whether a failure has delayed it. The backlog is rate-limited, and fresh batches go first. */
  readonly isBacklog: boolean;
  wasTried: boolean;
  /** It is false for another process's file, until this client claims that file. */
  isCounted: boolean;
}

function createQueued(serial: number, { count, createdAt }: Batch | SpoolFile) {
  const state = { isWriting: false, isSending: false, wasTried: false };
  return { serial, count, createdAt, queuedAt: performance.now(), ...state };
}

export function queuedFromBatch(serial: number, batch: Batch): QueuedBatch {
  const common = createQueued(serial, batch);
  return { ...common, batch, file: undefined, isBacklog: false, isCounted: true };
}

export function queuedFromFile(serial: number, file: SpoolFile): QueuedBatch {
  const common = createQueued(serial, file);
  return { ...common, batch: undefined, file, isBacklog: true, isCounted: false };
}

export function partOf(whole: QueuedBatch, batch: Batch): QueuedBatch {
  const { queuedAt, isBacklog, wasTried } = whole;
  return { ...queuedFromBatch(whole.serial, batch), queuedAt, isBacklog, wasTried };
}
