// Checks for options. A mistake throws at set-up, naming the option, the cause and the fix.

/** Throws unless `value` is valid for the option at `path`. It is never given `undefined`. */
export type Check = (value: unknown, path: string) => void;

/** One check for each option, so that none can be accepted unchecked. */
export type Checks<Options> = { readonly [Key in keyof Options]-?: Check };

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'a list' : 'an object';
}

export function rejectOption(path: string, value: unknown, expected: string): never {
  throw new TypeError(`reqsight: ${path} is ${show(value)}; pass ${expected}, or omit it.`);
}

export function check(expected: string, isFit: (value: unknown) => boolean): Check {
  return (value, path) => {
    if (!isFit(value)) rejectOption(path, value, expected);
  };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const aBoolean = check('true or false', (value) => typeof value === 'boolean');
export const aString = check('a string', (value) => typeof value === 'string');
export const aFunction = check('a function', (value) => typeof value === 'function');
export const anObject = check('an object', isRecord);

export function aNumber(min: number, max = Number.MAX_SAFE_INTEGER): Check {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return check(
    `a number ${range}`,
    (value) => typeof value === 'number' && value >= min && value <= max,
  );
}

export function oneOf(...choices: readonly unknown[]): Check {
  return check(`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value));
}

export function listOf(element: Check): Check {
  return (value, path) => {
    if (!Array.isArray(value)) rejectOption(path, value, 'a list');
    for (const [index, member] of value.entries()) element(member, `${path}[${index}]`);
  };
}

/** An object with these options and no others. */
export function shape<Options>(checks: Checks<Options>): Check {
  const known: Readonly<Record<string, Check>> = checks;
  return (options, path) => {
    if (!isRecord(options)) rejectOption(path, options, 'an object');
    for (const [key, value] of Object.entries(options)) {
      if (!Object.hasOwn(known, key)) {
        const names = Object.keys(known);
        const meant = names.find((name) => name.toLowerCase() === key.toLowerCase());
        const fix = meant ? `did you mean ${meant}?` : `use one of ${names.sort().join(', ')}.`;
        throw new TypeError(`reqsight: ${path}.${key} is not an option; ${fix}`);
      }
      if (value !== undefined) known[key]?.(value, `${path}.${key}`);
    }
  };
}
