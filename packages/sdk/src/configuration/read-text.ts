import { readFileSync } from 'node:fs';

/** Reads a file that a person has saved, or returns `undefined` if it cannot be read. */
export function readText(path: string): string | undefined {
  try {
    const bytes = readFileSync(path);
    // PowerShell writes UTF-16. Notepad adds a byte-order mark, which trim() removes.
    return bytes.toString(bytes[0] === 0xff ? 'utf16le' : 'utf8').trim();
  } catch {
    return undefined;
  }
}
