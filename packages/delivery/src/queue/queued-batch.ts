import { performance } from 'node:perf_hooks';
import type { Batch } from '../batching/batch.ts';
import type { SpoolFile } from '../spool/names.ts';

/** A batch that has yet to be delivered: in memory, on disk or, while it is being sent, both. */
export interface QueuedBatch {
  /** Its place in the order of arrival, which its parts keep. A flush covers all up to one place. */
  readonly serial: number;
  readonly count: number;
  readonly createdAt: number;
  /** When it joined the index, as a `performance.now()` reading. */
  readonly queuedAt: number;
  // These five change only through `QueueIndex.update()`, which keeps its indexes true.
  readonly batch: Batch | undefined;
  readonly file: SpoolFile | undefined;
  readonly isWriting: boolean;
  readonly isSending: boolean;
  /** It has waited out a failure, so it is paced and gives way to fresh batches. */
  readonly isBacklog: boolean;
  wasTried: boolean;
  /** False for another process's file, until this client takes it. */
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
