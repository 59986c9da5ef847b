import { existsSync, lstatSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const WRITABLE_BY_OTHERS = 0o022;

/** Windows has no user ids, and gives each user a temp folder of their own. */
export function spoolFolderPath(option: string | undefined): string {
  return resolve(option ?? join(tmpdir(), `reqsight-${process.geteuid?.() ?? 'spool'}`));
}

/**
 * Returns whether the folder exists. Throws if another user could control it or add files to it.
 */
export function checkFolder(folder: string): boolean {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (stats === undefined) return false;
  if (stats.isSymbolicLink()) throw new Error('it is a symbolic link');
  if (!stats.isDirectory()) throw new Error('it is not a folder');
  if (process.geteuid === undefined) return true;
  if (stats.uid !== process.geteuid()) throw new Error('another user owns it');
  if (stats.mode & WRITABLE_BY_OTHERS) throw new Error('other users can write to it');
  return true;
}

/** Avoids `recursive: true`, which reports a read-only file system as ENOENT. */
function makeFolder(folder: string): void {
  const parent = dirname(folder);
  if (parent !== folder && !existsSync(parent)) makeFolder(parent);
  try {
    mkdirSync(folder, 0o700);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

/** Creates and checks the folder. Call it before each write, since a temp cleaner may remove it. */
export function prepareFolder(folder: string): void {
  if (checkFolder(folder)) return;
  makeFolder(folder);
  checkFolder(folder);
}

export function describeFolderProblem(folder: string, error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  const causes: Record<string, string> = {
    ENOSPC: 'the disk is full',
    EDQUOT: 'the disk quota is used up',
    EROFS: 'the file system is read-only',
    EACCES: 'this user may not write there',
    ENOTDIR: 'part of its path is a file',
  };
  return (
    `The spool folder ${JSON.stringify(folder)} cannot be used: ${causes[code ?? ''] ?? code ?? message}. ` +
    'Items wait in memory instead. Set REQSIGHT_SPOOL_FOLDER or the delivery.spoolFolder option ' +
    'to a new folder on a writable disk.'
  );
}
