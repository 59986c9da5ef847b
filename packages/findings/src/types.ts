// The input and output of `analyze()`. All of it is plain data, and all times are in milliseconds.

/** The line of the app that made a call. */
export interface CallSite {
  readonly fileName: string;
  readonly line: number;
}

/** What only the calling process knows about a call. The rules are more cautious without it. */
export interface CallEvidence {
  site?: CallSite | undefined;
  /** Equal for calls with the same statement and values. It does not reveal the values. */
  fingerprint?: string | undefined;
  /** Like `fingerprint`, but it leaves out limits, offsets and ranges. Absent if there are none. */
  filterFingerprint?: string | undefined;
  /** Whether the call asks for many keys at once. */
  isBatch?: boolean | undefined;
  /** Whether the app reads the rows as they come, so that its own work is part of the duration. */
  isCursor?: boolean | undefined;
  /** The part of the call's duration that it waited for a connection of a full pool. */
  poolWaitMs?: number | undefined;
}

/** The fields of a dependency item that give it a shape. */
export interface CallText {
  /** Such as `GET /users/7` or `SELECT users`. */
  readonly name: string;
  /** Such as `Http`, `postgresql` or `InProc`. */
  readonly type?: string | undefined;
  /** The URL or the statement. */
  readonly data?: string | undefined;
}

/** A dependency item or a client span. The type `InProc` marks a step inside the process. */
export interface Call extends CallText, CallEvidence {
  readonly id: string;
  readonly parentId?: string | undefined;
  readonly target?: string | undefined;
  /** The start, on the same clock as the operation's. */
  readonly time: number;
  readonly duration: number;
  readonly success: boolean;
  readonly resultCode?: string | undefined;
  /** The call had not ended when the operation did, so `duration` is the time until then. */
  readonly isRunning?: boolean | undefined;
}

/** A stretch of time. */
export interface Interval {
  readonly time: number;
  readonly duration: number;
}

/** What only the process knows about an operation. */
export interface OperationEvidence {
  /** When the event loop was blocked. `undefined` if it was not watched. */
  loopBlocks?: readonly Interval[] | undefined;
  /** Waits for a full pool that belong to no call, as in `pool.connect()`. */
  poolWaits?: readonly (Interval & { readonly site?: CallSite | undefined })[] | undefined;
  /** The calls that had not ended. One that is also in `calls` is taken from there. */
  runningCalls?: readonly Call[] | undefined;
  /** When the response began, if its body was then streamed. */
  streamedFrom?: number | undefined;
}

/** A finished request or job of one service. */
export interface OperationRecord extends Interval, OperationEvidence {
  /** True for a job or a consumed message, for which no caller waits. */
  readonly isJob: boolean;
  readonly resultCode?: string | undefined;
  /** The calls and steps below it at any depth, in any order, without those of other services. */
  readonly calls: readonly Call[];
  /** How many later calls are missing from `calls`. */
  readonly callsLeftOut?: number | undefined;
}

/** The kinds of problem that reqsight finds in an operation. */
export type FindingKind =
  | 'n-plus-one'
  | 'duplicate-call'
  | 'sequential-calls'
  | 'dominant-call'
  | 'pool-wait'
  | 'unexplained-time'
  | 'unfinished-call';

/** One problem in an operation, with its evidence. */
export interface Finding {
  readonly kind: FindingKind;
  /** A few words that are the same for all findings of the kind, such as `N+1`. */
  readonly title: string;
  /** One sentence that says what was seen. */
  readonly message: string;
  /** One sentence that says what to try. */
  readonly advice: string;
  /** The time that it cost, in milliseconds. */
  readonly costMs: number;
  /** The statement or URL without its values. With `kind`, it tells one problem from another. */
  readonly shape: string | undefined;
  /** How many calls are involved. */
  readonly count: number;
  /** The ids of the first 100 of those calls. */
  readonly callIds: readonly string[];
  /** The line of the app that made the call, if it is known. */
  readonly site: CallSite | undefined;
}
