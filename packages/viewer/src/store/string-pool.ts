const MAX_STRINGS = 8192;
const MAX_LENGTH = 10_000;

/**
 * Gives equal strings one copy in memory. It remembers only recent ones, which covers the names
 * that always recur and the ids that the items of a trace share.
 */
export class StringPool {
  private readonly recent = new Map<string, string>();

  intern<Text extends string | undefined>(text: Text): Text {
    if (text === undefined || text.length > MAX_LENGTH) return text;
    const known = this.recent.get(text);
    if (known !== undefined) return known as Text;
    if (this.recent.size >= MAX_STRINGS) this.recent.clear();
    // A slice would keep the whole string that it was cut from.
    const copy = JSON.parse(JSON.stringify(text));
    this.recent.set(copy, copy);
    return copy;
  }
}
