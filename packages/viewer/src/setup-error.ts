/** An error that stops the viewer from starting. The message gives the cause and the fix. */
export class SetupError extends Error {}

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EADDRINUSE: 'it is in use',
  EISDIR: 'it is a folder',
  ENOSPC: 'the disk is full',
};

export function causeOf(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return CAUSES[code] ?? message;
}
