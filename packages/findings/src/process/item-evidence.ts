import { type DependencyItem, type Item, notesOf, type RequestItem } from '@reqsight/telemetry';
import { analyze } from '../analyze.ts';
import type { Call, CallEvidence, Finding, OperationEvidence } from '../types.ts';

export function evidenceOf(item: Item): (CallEvidence & OperationEvidence) | undefined {
  return notesOf(item)?.evidence;
}

export function toCall(item: DependencyItem): Call {
  const { id, parentId, name, target, data, time, duration, success, resultCode } = item;
  const type = item.operationKind === 'internal' ? 'InProc' : item.type;
  const fields = { id, parentId, name, type, target, data, time, duration, success, resultCode };
  return { ...fields, ...evidenceOf(item) };
}

/** The findings of an operation of this process, from its own item and its calls. */
export function findingsOf(
  item: RequestItem | DependencyItem,
  calls: readonly Call[],
  callsLeftOut = 0,
): Finding[] {
  const { time, duration, resultCode } = item;
  const isJob = item.kind !== 'request' || item.method === undefined;
  return analyze({ time, duration, resultCode, isJob, calls, callsLeftOut, ...evidenceOf(item) });
}
