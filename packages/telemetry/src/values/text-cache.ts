import { copyText } from './text.ts';

const MAX_ENTRIES = 500;
const MAX_KEY_LENGTH = 8192;
const MAX_TOTAL_LENGTH = 1_000_000;

/** Remembers what was worked out from texts that an app repeats, such as its statements. */
export class TextCache<Value> {
  private readonly entries = new Map<string, Value>();
  private totalLength = 0;

  get(text: string): Value | undefined {
    return text.length > MAX_KEY_LENGTH ? undefined : this.entries.get(text);
  }

  set(text: string, value: Value): void {
    if (text.length > MAX_KEY_LENGTH) return;
    if (this.entries.size === MAX_ENTRIES || this.totalLength > MAX_TOTAL_LENGTH) {
      this.entries.clear();
      this.totalLength = 0;
    }
    this.totalLength += text.length;
    this.entries.set(copyText(text), value);
  }
}
