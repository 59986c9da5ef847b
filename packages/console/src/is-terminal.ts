import { fstatSync } from 'node:fs';

/** Works in a worker thread too. For a pipe or a file, it neither loads `node:tty` nor opens a stream. */
export function isTerminal(stream: 'stdout' | 'stderr'): boolean {
  const fd = stream === 'stdout' ? 1 : 2;
  try {
    return fstatSync(fd).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(fd);
  } catch {
    return false;
  }
}
