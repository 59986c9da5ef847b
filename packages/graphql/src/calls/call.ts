import { globalValue, versionedKey } from '@reqsight/correlation';
import type { IncomingRequest } from '@reqsight/http';
import { runningClient } from '@reqsight/sdk';
import {
  activeContext,
  type BaseOperation,
  createException,
  errorTypeName,
  isObject,
  type Properties,
  readField,
} from '@reqsight/telemetry';
import { Inputs } from './inputs.ts';
import type { Names } from './names.ts';
import { RequestCalls } from './request-calls.ts';

/** An error of the server's, and the library's wrappers around it, any of which may be logged. */
export interface Failure {
  readonly error: unknown;
  readonly wrappers: readonly unknown[];
  readonly properties?: Properties;
}

/** The request or job that the calling code runs in, unless it has ended. */
export function runningRoot(): (BaseOperation & Partial<IncomingRequest>) | undefined {
  const root = activeContext()?.operation?.root;
  return root?.ended === false ? (root as IncomingRequest) : undefined;
}

/** The path of a URL, which may be relative or invalid. */
export function pathOf(url: string): string {
  return /^(?:\w+:\/\/[^/?#]*)?([^?#]*)/.exec(url)?.[1] ?? '';
}

/** Outside an operation, nothing else tells that two hooks have seen one error. */
function isFirstReport(error: unknown): boolean {
  const reported = globalValue(versionedKey('call-errors'), () => new WeakSet<object>());
  return !isObject(error) || (!reported.has(error) && Boolean(reported.add(error)));
}

/** One GraphQL operation or tRPC procedure. Two hooks may each make one for the same call. */
export class Call {
  readonly inputs = new Inputs();
  private readonly context = activeContext();
  private readonly calls: RequestCalls;
  private readonly isOwn: boolean;

  /**
   * `isOwn` tells that the request was made for this call. If the app makes a call while it handles
   * something else, the request keeps its name and its result.
   */
  constructor(isOwn: boolean) {
    const root = runningRoot();
    this.calls = (root?.calls as RequestCalls | undefined) ?? new RequestCalls();
    if (root) root.calls = this.calls;
    this.isOwn = isOwn && root !== undefined;
    if (this.isOwn) this.calls.search ??= /\?.+/.exec(root?.url ?? '')?.[0];
  }

  /** Whether the request has ended, as it does when its client leaves. */
  get isAbandoned(): boolean {
    return this.context?.operation?.root.ended === true;
  }

  setName(type: string, name: string, names: Names): void {
    if (this.isOwn) this.calls.add(type, name, names);
  }

  addInput(value: unknown, document?: string): void {
    if (value === undefined && document === undefined) return;
    this.inputs.add(value, document);
    this.calls.inputs.add(value, document);
  }

  /** Notes any error of the call, also a client's, because a log line may repeat its message. */
  noteError(error: unknown): void {
    const message = readField(Object(error), 'message');
    if (typeof message === 'string') this.calls.noteMessage(message);
    this.calls.inputs.isIncomplete ||= this.inputs.isIncomplete;
    const root = this.context?.operation?.root;
    // An ended request has let go of its calls.
    if (root?.ended) root.calls = this.calls;
  }

  fail({ error, wrappers, properties }: Failure): void {
    const { context, calls } = this;
    const operation = context?.operation;
    if (this.isOwn) calls.errorType ??= errorTypeName(error);
    const pipeline = operation?.pipeline ?? runningClient(undefined).pipeline;
    const isNew = operation
      ? [...new Set([error, ...wrappers])].map((one) => operation.markRecorded(one)).every(Boolean)
      : isFirstReport(wrappers[0] ?? error);
    if (!isNew || (this.isOwn && !calls.takeException())) return;
    const item = createException(error);
    Object.assign(item.properties, properties);
    for (const detail of item.exceptions) detail.message = this.inputs.mask(detail.message);
    pipeline.submit(item, context);
  }
}
