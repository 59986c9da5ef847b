const UNMATCHED = '(unmatched)';
/** Routes are few, unless a plain handler reports whole paths as its routes. */
const MAX_CACHED_NAMES = 2000;
const MAX_CACHED_LENGTH = 256;

const namesByMethod = new Map<string | undefined, Map<string, string>>();
let cached = 0;

/** Returns `METHOD /route`. Names are cached to avoid joining and hashing them each time. */
export function requestName(method: string | undefined, route: string = UNMATCHED): string {
  const known = namesByMethod.get(method)?.get(route);
  if (known !== undefined) return known;
  const name = `${method} ${route}`;
  if (cached < MAX_CACHED_NAMES && name.length <= MAX_CACHED_LENGTH) {
    cached++;
    namesByMethod.set(method, (namesByMethod.get(method) ?? new Map()).set(route, name));
  }
  return name;
}
