import type { HeaderBag } from '@reqsight/correlation';
import type { ContextFields } from '../items/context-fields.ts';
import type { PropertiesInput } from '../items/fields.ts';
import type { Link, OperationKind } from '../items/items.ts';

export interface User {
  /** An anonymous id that stays with one person. */
  id?: string;
  /** The id they signed in with. */
  authenticatedId?: string;
  accountId?: string;
}

export interface OperationResult {
  success?: boolean;
  resultCode?: string | number;
}

/**
 * A request, message, job or step in progress. What you set goes on its own item and on the items
 * it causes from then on, and on no others.
 */
export interface Operation {
  /** The operation id in Application Insights. */
  readonly traceId: string;
  readonly spanId: string;
  readonly parentId: string | undefined;
  readonly name: string;
  setName(name: string): void;
  setProperty(key: string, value: unknown): void;
  setProperties(properties: PropertiesInput): void;
  setMeasurement(key: string, value: number): void;
  /** A string is the id of the signed-in user. */
  setUser(user: string | User): void;
  setContext(fields: ContextFields): void;
  /** Overrules the outcome that would be recorded. */
  setResult(result: OperationResult): void;
  /** Headers for an outgoing message, which make its consumer a child of this operation. */
  traceHeaders(): Record<string, string>;
  /** The same for a child process: `TRACEPARENT` and its companions. */
  traceEnv(): Record<string, string>;
}

/** An operation that lasts until `end()`, or until its `using` block is left. */
export interface StartedOperation extends Operation {
  /** Runs `fn` inside the operation, from a callback that lies outside it. */
  run<Result>(fn: () => Result): Result;
  /** Records the error and marks the operation as failed. */
  fail(error: unknown): void;
  /** Calls after the first do nothing. */
  end(result?: OperationResult): void;
  [Symbol.dispose](): void;
}

export interface OperationOptions {
  name: string;
  /**
   * `server` and `consumer` are recorded as requests, the others as dependencies.
   * @defaultValue `internal` inside another operation, otherwise `server`
   */
  kind?: OperationKind;
  /** Headers or an environment to continue. If they hold no trace, a new one starts. */
  parent?: HeaderBag;
  /** Starts a trace with your own id. A GUID becomes the trace id; other text, `ai_legacyRootId`. */
  operationId?: string;
  /** Related work in other traces, as ids or as the headers that carry them. */
  links?: readonly (Link | HeaderBag)[];
  properties?: PropertiesInput;
  context?: ContextFields;
}
