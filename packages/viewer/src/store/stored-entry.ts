// The compact form in which the store keeps an entry.
import type { Flag } from '../api.ts';
import type { Entry } from '../envelopes/entry.ts';
import { StringPool } from './string-pool.ts';
import { TextBlock } from './text-block.ts';

export interface StoredEntry extends Omit<Entry, 'text'> {
  readonly block: TextBlock;
  readonly textStart: number;
  readonly textLength: number;
}

const NO_FLAGS: Flag[] = [];

export class EntryPacker {
  private readonly strings = new StringPool();
  private block = new TextBlock();

  /** Each field is named, since V8 makes a larger object for a spread. */
  pack({ item, text, metric, ...entry }: Entry, id: number): StoredEntry {
    const { strings } = this;
    if (this.block.isFull) this.block = new TextBlock();
    return {
      item: {
        id,
        kind: item.kind,
        time: item.time,
        role: strings.intern(item.role),
        name: strings.intern(item.name),
        traceId: strings.intern(item.traceId),
        spanId: strings.intern(item.spanId),
        parentId: strings.intern(item.parentId),
        duration: item.duration,
        resultCode: strings.intern(item.resultCode),
        failed: item.failed,
        severity: item.severity,
        type: strings.intern(item.type),
        target: strings.intern(item.target),
        weight: item.weight,
        flags: item.flags.length > 0 ? item.flags.map((flag) => this.packFlag(flag)) : NO_FLAGS,
      },
      isBroken: entry.isBroken,
      words: strings.intern(entry.words),
      pairs: strings.intern(entry.pairs),
      shape: strings.intern(entry.shape),
      problem: strings.intern(entry.problem),
      metric: metric && {
        ...metric,
        name: strings.intern(metric.name),
        dimensions: strings.intern(metric.dimensions),
      },
      block: this.block,
      textStart: this.block.append(text),
      textLength: text.length,
    };
  }

  private packFlag({ outcome, reason }: Flag): Flag {
    return { outcome, reason: this.strings.intern(reason) };
  }
}
