// An error's stack may be text from a client, so a path in it is not trusted. Only regular files
// that hold code or a map, inside the app's folders, are opened.
import { promises as fs, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { io, type Steps } from './steps.ts';

export const CODE_FILE = /\.(?:[cm]?[jt]s|[jt]sx)$/;
export const MAP_FILE = /\.(?:map|json)$/;
const MAX_MEGABYTES = 64;

interface AppPaths {
  readonly script: string | undefined;
  /** Each ends with a separator. */
  readonly folders: readonly string[];
}

let appPaths: AppPaths | undefined;

function* realPath(path: string): Steps<string | undefined> {
  try {
    return yield* io({ sync: () => realpathSync(path), async: () => fs.realpath(path) });
  } catch {
    return undefined;
  }
}

/**
 * Returns the outermost folder with a package.json, so that a monorepo's other workspaces count
 * too. The root and home folders hold much more than an app, so they never count.
 */
function* projectFolder(start: string): Steps<string | undefined> {
  const home = process.env.HOME ?? process.env.USERPROFILE;
  let found: string | undefined;
  for (let folder = start; folder !== home && folder !== dirname(folder); ) {
    if (found === undefined || (yield* realPath(join(folder, 'package.json')))) found = folder;
    folder = dirname(folder);
  }
  return found;
}

function* findAppPaths(): Steps<AppPaths> {
  const [, main] = process.argv;
  // `node dist/main` leaves the extension out.
  const script = main && ((yield* realPath(main)) ?? (yield* realPath(`${main}.js`)));
  const folders: string[] = [];
  for (const start of [script && dirname(script), main && dirname(main), yield* realPath('.')]) {
    const folder = start && isAbsolute(start) && (yield* projectFolder(start));
    if (folder) folders.push(folder + sep);
  }
  return { script, folders };
}

/** Returns the path that a frame's file name or URL stands for, if it is an absolute one. */
export function toPath(fileName: string): string | undefined {
  try {
    if (fileName.startsWith('file:')) return fileURLToPath(fileName);
    return isAbsolute(fileName) ? resolve(fileName) : undefined;
  } catch {
    return undefined;
  }
}

function toUtf8(bytes: Buffer): Buffer {
  // Windows PowerShell writes redirected output as UTF-16.
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return Buffer.from(bytes.toString('utf16le', 2));
  return bytes.toString('utf8', 0, 3) === '\ufeff' ? bytes.subarray(3) : bytes;
}

/** Returns UTF-8, or `undefined` if the file is missing or not allowed. Throws if reading fails. */
export function* readAppFile(path: string, kind: RegExp): Steps<Buffer | undefined> {
  if (!kind.test(path)) return undefined;
  appPaths ??= yield* findAppPaths();
  const { script, folders } = appPaths;
  const isAllowed = (file: string): boolean =>
    file === script || file === `${script}.map` || folders.some((each) => file.startsWith(each));
  // The first check keeps us from even looking at other places, and the second sees through links.
  const real = isAllowed(path) ? yield* realPath(path) : undefined;
  if (real === undefined || !isAllowed(real) || !kind.test(real)) return undefined;
  const stats = yield* io({ sync: () => statSync(real), async: () => fs.stat(real) });
  if (!stats.isFile()) return undefined;
  if (stats.size > MAX_MEGABYTES * 2 ** 20) throw new RangeError(`it is over ${MAX_MEGABYTES} MB`);
  return toUtf8(yield* io({ sync: () => readFileSync(real), async: () => fs.readFile(real) }));
}
