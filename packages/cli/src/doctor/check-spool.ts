import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeFolderProblem, prepareFolder } from '@reqsight/delivery';
import type { Report } from './report.ts';

export function checkSpool(folder: string, report: Report): void {
  const testFile = join(folder, `doctor-${process.pid}`);
  try {
    prepareFolder(folder);
    const waiting = readdirSync(folder).length;
    try {
      writeFileSync(testFile, Buffer.alloc(4096), { mode: 0o600 });
    } finally {
      rmSync(testFile, { force: true });
    }
    report.pass(`The spool folder is private and writable. Files in it: ${waiting}.`);
  } catch (error) {
    report.fail(describeFolderProblem(folder, error));
  }
}
