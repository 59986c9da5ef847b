import type { HeaderBag } from '@reqsight/correlation';
import type { ContextFields } from '../items/context-fields.ts';
import type { PropertiesInput } from '../items/fields.ts';
import type { Link, OperationKind } from '../items/items.ts';

/** The user that an operation runs for. */
export interface User {
  /** An anonymous id that stays with one person. */
  id?: string;
  /** The id that the user signed in with. */
  authenticatedId?: string;
  /** The account or tenant that the user belongs to. */
  accountId?: string;
}

/** An outcome that overrides the one an operation would record. */
export interface OperationResult {
  /** Whether the operation succeeded. It takes precedence over `resultCode`. */
  success?: boolean;
  /**
   * The status code to record. Unless `success` is set, a code of 400 or more marks the operation
   * as failed, except for 401 on a request.
   */
  resultCode?: string | number;
}

/**
 * A request, message, job or step in progress. Properties, measurements and context fields set on
 * it apply only to its own item and to the items that it causes afterwards.
 */
export interface Operation {
  /** The W3C trace id, which Application Insights calls the operation id. */
  readonly traceId: string;
  /** The W3C span id of this operation. */
  readonly spanId: string;
  /** The id of the caller or enclosing operation, or `undefined` at the start of a trace. */
  readonly parentId: string | undefined;
  /** The current name, such as `GET /orders/:id`. It can change when a route matches. */
  readonly name: string;
  /** Replaces the operation's name. Keep ids out of it, because items are grouped by name. */
  setName(name: string): void;
  /**
   * Sets a property on the operation and its later items. An object becomes JSON, and `undefined`
   * removes the property. An operation holds up to 64 KB of properties.
   *
   * @example
   * ```ts
   * currentOperation()?.setProperty('plan', 'pro');
   * ```
   */
  setProperty(key: string, value: unknown): void;
  /**
   * Sets several properties on the operation and its later items. An object becomes JSON, and
   * `undefined` removes a property.
   */
  setProperties(properties: PropertiesInput): void;
  /** Sets a finite number as a measurement on the operation and its later items. */
  setMeasurement(key: string, value: number): void;
  /**
   * Sets the user of the operation and its later items. A string is the signed-in user's id.
   *
   * @example
   * ```ts
   * currentOperation()?.setUser({ authenticatedId: 'u-42', accountId: 'acme' });
   * ```
   */
  setUser(user: string | User): void;
  /** Sets context fields, such as `sessionId`, on the operation and its later items. */
  setContext(fields: ContextFields): void;
  /**
   * Overrides the outcome that is recorded when the operation ends.
   *
   * @example
   * ```ts
   * currentOperation()?.setResult({ success: false });
   * ```
   */
  setResult(result: OperationResult): void;
  /**
   * Returns headers for an outgoing message, which make its consumer a child of this operation.
   *
   * @example
   * ```ts
   * await queue.send({ body, headers: operation.traceHeaders() });
   * ```
   */
  traceHeaders(): Record<string, string>;
  /**
   * Returns the environment variables `TRACEPARENT`, `TRACESTATE` and `BAGGAGE`, with which a child
   * process can continue this trace.
   *
   * @example
   * ```ts
   * spawn('node', ['job.js'], { env: { ...process.env, ...operation.traceEnv() } });
   * ```
   */
  traceEnv(): Record<string, string>;
}

/** An operation that lasts until `end()`, or until its `using` block is left. */
export interface StartedOperation extends Operation {
  /** Runs `fn` with this as the current operation. Use it in a callback that lost the context. */
  run<Result>(fn: () => Result): Result;
  /** Records the error and marks the operation as failed. It does not end the operation. */
  fail(error: unknown): void;
  /** Ends the operation and records its item. Calls after the first do nothing. */
  end(result?: OperationResult): void;
  /** Ends the operation when its `using` block is left. */
  [Symbol.dispose](): void;
}

/** The options of `operation()` and `startOperation()`. */
export interface OperationOptions {
  /** The name of the work, such as `nightly import`. Keep ids out of it. */
  name: string;
  /**
   * `server` and `consumer` are recorded as requests, the others as dependencies.
   * @defaultValue `internal` inside another operation, otherwise `server`
   */
  kind?: OperationKind;
  /**
   * The type of a dependency, such as `gRPC` or `LDAP`. A request has none.
   * @defaultValue `InProc` for `internal`, `Queue Message` for `producer`, and none for `client`
   */
  type?: string;
  /** The server that a dependency calls. @defaultValue the host in `data`, if that is a URL */
  target?: string;
  /** The URL, command or statement of a dependency. Only recognised secrets are masked in it. */
  data?: string;
  /**
   * Headers or environment variables with a trace to continue. If they hold none, a new trace
   * starts.
   */
  parent?: HeaderBag;
  /**
   * Starts a trace with your own id, unless `parent` names a calling span. A GUID becomes the trace
   * id. Other text is recorded in the property `ai_legacyRootId`.
   */
  operationId?: string;
  /** Related work in other traces, as ids or as the headers that carry them. */
  links?: readonly (Link | HeaderBag)[];
  /** Properties for the operation and the items that it causes. */
  properties?: PropertiesInput;
  /** Context fields for the operation and the items that it causes. */
  context?: ContextFields;
}
