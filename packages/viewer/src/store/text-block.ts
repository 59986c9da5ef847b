import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

const BLOCK_CHARACTERS = 64 * 1024;
const REMEMBERED_CHARACTERS = 32 * BLOCK_CHARACTERS;

/**
 * The text of neighbouring envelopes, compressed together because they are much alike. Searches
 * do not read it. A block is freed with the last entry that refers to it.
 */
export class TextBlock {
  private content: string | Uint8Array = '';

  get isFull(): boolean {
    return typeof this.content !== 'string';
  }

  /** Returns where the text starts. The block must not be full. */
  append(text: string): number {
    const start = this.content.length;
    this.content += text;
    if (this.content.length >= BLOCK_CHARACTERS) {
      // zlib returns a view of a larger buffer, which the copy lets go.
      this.content = new Uint8Array(
        deflateRawSync(this.content, { level: constants.Z_BEST_SPEED }),
      );
    }
    return start;
  }

  read(): string {
    const { content } = this;
    return typeof content === 'string' ? content : inflateRawSync(content).toString();
  }
}

/** Remembers the blocks that were read last, since the items of a trace lie in a few of them. */
export class BlockReader {
  private readonly recent = new Map<TextBlock, string>();
  private characters = 0;

  read(block: TextBlock): string {
    const known = this.recent.get(block);
    if (known !== undefined) return known;
    const text = block.read();
    if (!block.isFull) return text;
    for (const [oldest, { length }] of this.recent) {
      if (this.characters < REMEMBERED_CHARACTERS) break;
      this.recent.delete(oldest);
      this.characters -= length;
    }
    this.recent.set(block, text);
    this.characters += text.length;
    return text;
  }
}
