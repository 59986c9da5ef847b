// The key by which Application Insights groups exceptions. It must survive a deployment, so it has
// no folder, line number, bundle hash or frame of Node.js itself.
import type { ExceptionItem, StackFrame } from '@reqsight/telemetry';

/** As many as a parsed stack has. A hook may add any number. */
const MAX_FRAMES = 200;
const RUNTIME_FILE = /^(?:node:|internal\/|ext:|bun:|native$)/;
/** A name of one or two characters is probably minified. Rollup adds `$1` to tell names apart. */
const FUNCTION_NAME = /^([\p{L}\d_#]{3,})(?:\$\d+)?$/u;
/** The eight characters that Rollup and esbuild add to a chunk's name, unless they are a word. */
const CHUNK_SUFFIX = /[.-](?![a-z-]{8}$)[\w-]{8}$/;
const HASH_OR_NUMBER = /^(?:\d+|[\da-f]{6,}|(?=\D*\d).{8,})$/;

/**
 * Leaves out the receiver in `Orders.find [as get]`, because versions of V8 name it differently:
 * for a static method it is either the class or `Function`.
 */
function functionName({ method }: StackFrame): string | undefined {
  const [called = ''] = String(method).split(' [as ');
  return FUNCTION_NAME.exec(called.split(/[. ]/).at(-1) ?? '')?.[1];
}

/** The package that a library's file belongs to, or the name of the app's file without hashes. */
function moduleName({ fileName = '' }: StackFrame): string {
  const [path = ''] = fileName.split('?');
  const parts = path.split(/[\\/]/);
  const start = parts.lastIndexOf('node_modules') + 1;
  if (start > 0) return parts.slice(start, start + (parts[start]?.[0] === '@' ? 2 : 1)).join('/');
  const stem = (parts.at(-1) ?? '').replace(/\.[cm]?[jt]sx?$/, '').replace(CHUNK_SUFFIX, '');
  const words = stem.split(/[._-]/).filter((word) => word !== '' && !HASH_OR_NUMBER.test(word));
  return words.join('-');
}

/** Returns an id such as `TypeError at total (cart)`, from the app's innermost frame. */
export function problemIdOf({ exceptions, operationName }: ExceptionItem): string | undefined {
  const [thrown] = exceptions;
  if (thrown === undefined) return undefined;
  const frames = thrown.frames
    .slice(0, MAX_FRAMES)
    .filter(({ fileName }) => fileName && !RUNTIME_FILE.test(fileName));
  const frame = frames.find(({ isLibrary }) => !isLibrary) ?? frames[0];
  const name = frame && functionName(frame);
  const module = frame && moduleName(frame);
  const place = module ? ` (${module})` : '';
  if (name) return `${thrown.typeName} at ${name}${place}`;
  // Most route handlers have no name, and then only the operation tells them apart.
  return `${thrown.typeName}${operationName ? ` in ${operationName}` : ''}${place}`;
}
