import { MAX_BATCH_ITEMS, withCommas } from './limits.ts';

/** An error that is sent to the caller as an HTTP status and a message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function tooManyItems(): HttpError {
  const most = withCommas(MAX_BATCH_ITEMS);
  return new HttpError(413, `The body holds over ${most} items. Send smaller batches.`);
}
