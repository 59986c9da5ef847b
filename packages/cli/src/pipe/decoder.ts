import { TextDecoder } from 'node:util';

/** Detects the encoding from a byte-order mark, or from the zero bytes of Latin text in UTF-16. */
function detect([first, second]: Uint8Array): string | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (first === 0xef && second === 0xbb) return 'utf-8';
  if (first !== 0 && second === 0) return 'utf-16le';
  return first === 0 && second ? 'utf-16be' : undefined;
}

export function isEncoding(label: string): boolean {
  try {
    return Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}

/** Decodes chunks of bytes to text, even when a character is split between two chunks. */
export class Decoder {
  private head: Buffer = Buffer.alloc(0);
  private decoder: TextDecoder | undefined;

  /** `assumed` applies unless the input shows that it is UTF-16 or UTF-8. */
  constructor(private readonly assumed: string) {}

  write(chunk: Buffer): string {
    if (this.decoder) return this.decoder.decode(chunk, { stream: true });
    this.head = Buffer.concat([this.head, chunk]);
    if (this.head.length < 2) return '';
    this.decoder = new TextDecoder(detect(this.head) ?? this.assumed);
    return this.write(this.head);
  }

  end(): string {
    return this.decoder?.decode() ?? new TextDecoder(this.assumed).decode(this.head);
  }
}
