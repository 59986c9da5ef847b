// A saved file is UTF-8 with one envelope on each line, as it arrived. Every later release must be
// able to read it.
import { appendFileSync, closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Entry } from '../envelopes/entry.ts';
import { causeOf, SetupError } from '../setup-error.ts';

const HEAD_BYTES = 256;

function readAt(file: number, position: number, length: number): string {
  const bytes = Buffer.alloc(length);
  return bytes.toString('utf8', 0, readSync(file, bytes, 0, length, position));
}

/** The file is opened for each write, so it may be deleted or moved while the viewer runs. */
function append(path: string, lines: string): void {
  const file = openSync(path, 'a+', 0o600);
  try {
    const { size } = fstatSync(file);
    if (size > 0 && !/^\s*(?:\{(?!\0)|$)/.test(readAt(file, 0, HEAD_BYTES))) {
      throw new Error('it holds something other than JSON lines in UTF-8; name a new file');
    }
    const isMidLine = size > 0 && readAt(file, size - 1, 1) !== '\n';
    if (lines) appendFileSync(file, isMidLine ? `\n${lines}` : lines);
  } finally {
    closeSync(file);
  }
}

/** The saver writes before the sender is answered, so nothing is lost if the viewer is killed. */
export function createSaver(
  path: string,
  warn: (message: string) => void,
): (entries: readonly Entry[]) => void {
  const describe = (error: unknown): string => `Cannot save to ${path}: ${causeOf(error)}.`;
  try {
    append(path, '');
  } catch (error) {
    throw new SetupError(describe(error));
  }
  let isFailing = false;
  return (entries) => {
    try {
      append(path, entries.map(({ text, isBroken }) => (isBroken ? '' : `${text}\n`)).join(''));
      isFailing = false;
    } catch (error) {
      if (!isFailing) warn(`${describe(error)} Until that is fixed, items are only in memory.`);
      isFailing = true;
    }
  };
}
