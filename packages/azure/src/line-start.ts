import type { ContextFields, Item } from '@reqsight/telemetry';
import { fragment, type JsonFragment, type LineWriter, memberKeys } from './line-writer.ts';
import { writeTags } from './tags.ts';

const KEY = memberKeys('ai.operation.name', 'ai.operation.id', 'ai.operation.parentId');

export function overlaps(own: object, defaults: object): boolean {
  for (const key in own) if (Object.hasOwn(defaults, key)) return true;
  return false;
}

/**
 * Starts each line, up to its last tag. The tags that change least come first, and those that the
 * last line had too are left in the writer. The items of one request share nearly all of them.
 */
export class LineStart {
  private readonly head: JsonFragment;
  private defaults: ContextFields | undefined = undefined;
  private operationName: string | undefined = undefined;
  private traceId: string | undefined = undefined;
  private parentId: string | undefined = undefined;
  private defaultsEnd = 0;
  private nameEnd = 0;
  private traceIdEnd = 0;
  private parentIdEnd = 0;

  constructor(
    private readonly writer: LineWriter,
    instrumentationKey: string,
    sdkVersion: string,
  ) {
    this.head = fragment(
      `{"ver":1,"iKey":"${instrumentationKey}","tags":{"ai.internal.sdkVersion":"${sdkVersion}"`,
    );
  }

  /** Call this when the writer no longer holds the last line. */
  forget(): void {
    this.defaults = undefined;
  }

  write(item: Item, defaults: ContextFields): void {
    const { writer } = this;
    const isMerged = overlaps(item.context, defaults);
    const first = isMerged ? { ...defaults, ...item.context } : defaults;
    let isSame = first === this.defaults;
    // If a hook's value throws below, the next line must not build on this one.
    this.forget();
    if (!isSame) {
      writer.restart();
      writer.raw(this.head);
      writeTags(writer, first);
      this.defaultsEnd = writer.length;
    }
    isSame &&= item.operationName === this.operationName;
    if (!isSame) {
      this.operationName = item.operationName;
      this.nameEnd = this.tag(this.defaultsEnd, KEY['ai.operation.name'], item.operationName, 1024);
    }
    isSame &&= item.traceId === this.traceId;
    if (!isSame) {
      this.traceId = item.traceId;
      this.traceIdEnd = this.tag(this.nameEnd, KEY['ai.operation.id'], item.traceId, 128);
    }
    if (!isSame || item.parentId !== this.parentId) {
      this.parentId = item.parentId;
      this.parentIdEnd = this.tag(
        this.traceIdEnd,
        KEY['ai.operation.parentId'],
        item.parentId,
        512,
      );
    }
    this.defaults = first;
    writer.restart(this.parentIdEnd);
    if (!isMerged) writeTags(writer, item.context);
  }

  /** Writes a tag at `start`, and returns where it ends. */
  private tag(start: number, key: JsonFragment, value: string | undefined, max: number): number {
    this.writer.restart(start);
    this.writer.optional(key, value, max);
    return this.writer.length;
  }
}
