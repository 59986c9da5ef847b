// These interfaces describe operations to the pipeline, so it does not depend on their classes.
import type { Context } from '@reqsight/correlation';
import type { Fields } from '../items/field-set.ts';
import type { DependencyItem, Item, RequestItem } from '../items/items.ts';
import type { Operation } from '../operations/operation.ts';
import type { RootOperation } from '../sampling/operation-sample.ts';
import type { ErrorSource } from './error-reports.ts';

/** The context in which an item was caused. */
export interface ItemContext<Owner = ItemOwner> extends Context {
  readonly operation?: Owner;
  /** The properties of the `withScope` calls inside `operation`. The operation holds outer ones. */
  readonly scope?: Readonly<Fields>;
  /** The part of `scope` that was added after `operation` had ended. */
  readonly lateScope?: Readonly<Fields>;
  /** The `baggage` header that was set outside any trace, for the traces that start here. */
  readonly baggage?: string;
}

/** The GraphQL operations or tRPC procedures that one request carries. */
export interface RemoteCalls {
  /** The request's name, unless the app has chosen one. */
  name(): string | undefined;
  /** Adds the outcome of the calls to the request's own item. */
  finish(item: RequestItem | DependencyItem): void;
  /** Removes the calls' inputs from an item of the request. */
  mask(item: Item): void;
}

/** The operation that an item belongs to. */
export interface ItemOwner extends Operation, RootOperation {
  /** The pipeline of the client that started the operation. */
  readonly pipeline: object;
  readonly parent: ItemOwner | undefined;
  readonly root: ItemOwner;
  readonly context: ItemContext;
  readonly request: unknown;
  readonly calls: RemoteCalls | undefined;
  /** How long after its start a request first wrote to a body that it then streamed. */
  readonly streamedAfterMs?: number | undefined;
  applyFields(item: Item): void;
  markRecorded(thrown: unknown, source: ErrorSource): boolean;
}
