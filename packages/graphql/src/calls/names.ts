import { copyText } from '@reqsight/telemetry';

const DEFAULT_MAX_NAMES = 200;
const MAX_NAME_LENGTH = 200;

function admit(known: Set<string>, name: string, max: number): boolean {
  if (known.has(name)) return true;
  if (known.size >= max || name.length > MAX_NAME_LENGTH) return false;
  known.add(copyText(name));
  return true;
}

/** Bounds the number of distinct request names, because clients choose them. */
export class Names {
  private readonly calls = new Set<string>();
  /** Counted apart, so that the many combinations in batches leave room for single calls. */
  private readonly batches = new Set<string>();

  constructor(
    private readonly maxCalls = DEFAULT_MAX_NAMES,
    private readonly maxBatches = Math.ceil(maxCalls / 2),
  ) {}

  /** For names that the server defines. Only their combinations need a bound. */
  static ofProcedures(): Names {
    return new Names(Number.POSITIVE_INFINITY, DEFAULT_MAX_NAMES / 2);
  }

  admit(name: string, isBatch: boolean): boolean {
    return isBatch
      ? admit(this.batches, name, this.maxBatches)
      : admit(this.calls, name, this.maxCalls);
  }
}
