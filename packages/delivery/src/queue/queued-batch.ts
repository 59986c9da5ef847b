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

const INITIAL_STATE = { isWriting: false, isSending: false, wasTried: false } as const;

export function queuedFromBatch(serial: number, batch: Batch): QueuedBatch {
  const { count, createdAt } = batch;
  const state = {
    ...INITIAL_STATE,
    queuedAt: performance.now(),
    isBacklog: false,
    isCounted: true,
  };
  return { serial, count, createdAt, batch, file: undefined, ...state };
}

export function queuedFromFile(serial: number, file: SpoolFile): QueuedBatch {
  const { count, createdAt } = file;
  const state = {
    ...INITIAL_STATE,
    queuedAt: performance.now(),
    isBacklog: true,
    isCounted: false,
  };
  return { serial, count, createdAt, batch: undefined, file, ...state };
}

export function partOf(whole: QueuedBatch, batch: Batch): QueuedBatch {
  const { queuedAt, isBacklog, wasTried } = whole;
  return { ...queuedFromBatch(whole.serial, batch), queuedAt, isBacklog, wasTried };
}
