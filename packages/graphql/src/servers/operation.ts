import { Call } from '../calls/call.ts';
import type { Settings } from './options.ts';

interface Named {
  readonly name?: { readonly value: string } | undefined;
}

export interface OperationNode extends Named {
  readonly operation?: string;
  readonly selectionSet?: { readonly selections: readonly (Named & { kind: string })[] };
}

export interface DocumentNode {
  readonly definitions: readonly OperationNode[];
  readonly loc?: { readonly source: { readonly body: string } } | undefined;
}

/** The arguments of graphql's `execute()` and `subscribe()`. */
export interface ExecutionArgs<Context = unknown> {
  readonly document: DocumentNode;
  readonly operationName?: unknown;
  readonly variableValues?: unknown;
  readonly contextValue?: Context;
}

/** An operation with no name goes by the fields that it selects, which the schema defines. */
function nameOf({ name, selectionSet }: OperationNode): string {
  if (name) return name.value;
  const fields = selectionSet?.selections.filter(({ kind }) => kind === 'Field') ?? [];
  const names = [...new Set(fields.map((field) => field.name?.value))].sort();
  return names.length > 0 ? `{ ${names.join(' ')} }` : '(anonymous)';
}

export function nameCall(call: Call, node: OperationNode | undefined, { names }: Settings): void {
  if (node?.operation) call.setName(node.operation, nameOf(node), names);
}

/** Starts the call of a document that has passed validation. */
export function startOperation(args: ExecutionArgs, isOwn: boolean, settings: Settings): Call {
  const { document, operationName, variableValues } = args;
  const call = new Call(isOwn);
  call.addInput(variableValues, document.loc?.source.body);
  const matches = document.definitions.filter(
    ({ operation, name }) => operation && (!operationName || name?.value === operationName),
  );
  if (matches.length === 1) nameCall(call, matches[0], settings);
  return call;
}
