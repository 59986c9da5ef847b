import { type Dirent, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readText } from '@reqsight/sdk';

const MAX_FILES = 10_000;
const MAX_FILE_BYTES = 1_000_000;
/** Source, and the files in which a start command or `NODE_OPTIONS` is usually written. */
const SEARCHED =
  /\.(?:[cm]?[jt]sx?|json|ya?ml|toml|sh|cmd|ps1|bicep|tf|service)$|^(?:Docker|Proc)file|^\.(?:env|npmrc)/;
const SKIPPED = /^(?:\.|node_modules$|coverage$)/;
const ENTRY = /reqsight\/[a-z\d-]+/g;

function list(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** The entries, such as `reqsight/pg`, that `NODE_OPTIONS` or one of the project's files names. */
export function findEntriesInUse(project: string): Set<string> {
  const entries = new Set<string>(process.env.NODE_OPTIONS?.match(ENTRY));
  // Breadth first, so that the limit leaves out only the deepest files.
  const folders = [project];
  let seen = 0;
  for (const folder of folders) {
    for (const child of list(folder)) {
      if (++seen > MAX_FILES) return entries;
      const path = join(folder, child.name);
      if (child.isDirectory() && !SKIPPED.test(child.name)) folders.push(path);
      if (!child.isFile() || !SEARCHED.test(child.name)) continue;
      if (statSync(path).size > MAX_FILE_BYTES) continue;
      for (const entry of readText(path)?.match(ENTRY) ?? []) entries.add(entry);
    }
  }
  return entries;
}
