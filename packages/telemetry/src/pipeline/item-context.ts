// These interfaces describe operations to the pipeline, so it does not depend on their classes.
import type { Context } from '@reqsight/correlation';
import type { Fields } from '../items/field-set.ts';
import type { Item } from '../items/items.ts';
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
}

/** The operation that an item belongs to. */
export interface ItemOwner extends Operation, RootOperation {
  /** The pipeline of the client that started the operation. */
  readonly pipeline: object;
  readonly parent: ItemOwner | undefined;
  readonly root: ItemOwner;
  readonly context: ItemContext;
  readonly request: unknown;
  applyFields(item: Item): void;
  markRecorded(thrown: unknown, source: ErrorSource): boolean;
}
