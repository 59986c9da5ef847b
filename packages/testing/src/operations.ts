import { analyze, type Call, type Finding, findingsOf, toCall } from '@reqsight/findings';
import { addNotes, type Item, notesOf } from '@reqsight/telemetry';

/** The captured calls of one request or job, or all those that were made outside any. */
export interface CapturedOperation {
  readonly name: string | undefined;
  readonly calls: readonly Call[];
  findings(): Finding[];
}

/** Stands for an operation in the notes of its captured items. */
interface RootMark {
  readonly isRequest: boolean;
}

const marks = new WeakMap<object, RootMark>();

/** Captured items are kept for long, and must not keep their operation alive. */
export function releaseRoot(item: Item): void {
  const root = notesOf(item)?.root;
  if (root === undefined) return;
  const mark = marks.get(root) ?? { isRequest: Reflect.get(root, 'request') !== undefined };
  marks.set(root, mark);
  addNotes(item, { root: mark });
}

function toOperation(items: readonly Item[]): CapturedOperation {
  const own = items.find((item) => notesOf(item)?.isRootItem);
  const calls = items.flatMap((item) =>
    item.kind === 'dependency' && item !== own ? toCall(item) : [],
  );
  if (own?.kind === 'request' || own?.kind === 'dependency') {
    return { name: own.name, calls, findings: () => findingsOf(own, calls) };
  }
  // Without an end, only the rules about repeated calls can apply.
  const [first] = items;
  const isJob = !(first && (notesOf(first)?.root as RootMark | undefined))?.isRequest;
  const record = { time: 0, duration: 0, isJob, calls };
  return { name: first?.operationName, calls, findings: () => analyze(record) };
}

/** Takes the very objects that the client exported. */
export function groupOperations(items: readonly Item[]): CapturedOperation[] {
  const byRoot = new Map<object | undefined, Item[]>();
  for (const item of items) {
    const root = notesOf(item)?.root;
    const group = byRoot.get(root) ?? [];
    byRoot.set(root, group);
    group.push(item);
  }
  // Beside a request or job, other calls are the test's own: it seeds rows and calls the app.
  if (byRoot.size > 1) byRoot.delete(undefined);
  return [...byRoot.values()].map(toOperation);
}
