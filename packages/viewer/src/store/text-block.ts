import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

const BLOCK_CHARACTERS = 64 * 1024;

/**
 * The text of neighbouring envelopes, compressed together because they are much alike. Only the
 * detail of one item needs its text. A block is freed with the last entry that refers to it.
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

  read(start: number, length: number): string {
    const { content } = this;
    const text = typeof content === 'string' ? content : inflateRawSync(content).toString();
    return text.slice(start, start + length);
  }
}
