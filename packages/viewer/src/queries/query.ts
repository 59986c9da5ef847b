// Reads the parameters that all queries share.
import { truncate } from '@reqsight/telemetry';
import { KINDS, type Kind } from '../api.ts';
import { matcherOf, searchTermsOf } from '../envelopes/search-text.ts';
import { timeOf } from '../envelopes/values.ts';
import { HttpError } from '../http-error.ts';
import type { StoredEntry } from '../store/stored-entry.ts';

export interface Query {
  readonly matches: (entry: StoredEntry) => boolean;
  readonly kind: Kind | undefined;
  readonly from: number | undefined;
  readonly to: number | undefined;
  readonly sort: 'newest' | 'oldest' | 'slowest';
  readonly offset: number;
  readonly limit: number;
}

type Test = (entry: StoredEntry) => boolean;

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;
const MAX_TERMS = 20;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 3.6e6, d: 8.64e7 };
/** The end of the year 9999. */
const MAX_TIME = 253_402_300_800_000;

export function parseDuration(text: string): number | undefined {
  const [, amount, unit = 'ms'] = /^(\d{0,12}\.?\d{1,12}) ?(ms|s|m|h|d)?$/i.exec(text) ?? [];
  return amount === undefined ? undefined : Number(amount) * (UNIT_MS[unit.toLowerCase()] ?? 1);
}

function wholeNumberUpTo(max: number): (text: string) => number | undefined {
  return (text) => (/^\d+$/.test(text) && Number(text) <= max ? Number(text) : undefined);
}

/** Nests the tests, which for each of many items is faster than a loop over them. */
function allOf([first = () => true, ...rest]: readonly Test[]): Test {
  return rest.reduce((all, test) => (entry) => all(entry) && test(entry), first);
}

function parseStatus(text: string): Test {
  if (text === 'failed') return ({ item }) => item.failed;
  if (text === 'ok') return ({ item }) => !item.failed;
  if (!/^\dxx$/i.test(text)) return ({ item }) => item.resultCode === text;
  return ({ item }) => item.resultCode?.length === 3 && item.resultCode[0] === text[0];
}

function parseWords(text: string): Test | undefined {
  // A pasted traceparent header means its trace.
  const terms = searchTermsOf(text.replace(/\b00-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}\b/i, '$1'));
  if (terms.length > MAX_TERMS) return undefined;
  return allOf(terms.map(matcherOf));
}

export class Parameters {
  private readonly known: string[] = [];

  constructor(private readonly given: URLSearchParams) {}

  /** Blank counts as left out, since that is how a form sends an unused field. */
  text(name: string): string | undefined {
    this.known.push(name);
    const text = this.given.get(name);
    return text?.trim() ? text : undefined;
  }

  parsed<Value>(name: string, expected: string, parse: (text: string) => Value | undefined) {
    const text = this.text(name)?.trim();
    if (text === undefined) return undefined;
    const value = parse(text);
    if (value !== undefined) return value;
    throw new HttpError(400, `${name} is ${JSON.stringify(truncate(text, 60))}; pass ${expected}.`);
  }

  choice<const Choice extends string>(name: string, choices: readonly Choice[]) {
    const expected = `one of ${choices.join(', ')}`;
    return this.parsed(name, expected, (text) => choices.find((choice) => choice === text));
  }

  duration(name: string): number | undefined {
    return this.parsed(name, 'a duration such as 250ms, 1.5s or 15m', parseDuration);
  }

  time(name: string): number | undefined {
    const parse = (text: string) => wholeNumberUpTo(MAX_TIME)(text) ?? timeOf(text);
    return this.parsed(name, 'an ISO 8601 time or milliseconds since 1970', parse);
  }

  rejectUnknown(): void {
    const unknown = [...this.given.keys()].find((name) => !this.known.includes(name));
    if (unknown === undefined) return;
    const names = this.known.sort().join(', ');
    throw new HttpError(400, `${JSON.stringify(unknown)} is not a parameter; use ${names}.`);
  }
}

export function readQuery(search: URLSearchParams): Query {
  const given = new Parameters(search);
  const filters: (Test | undefined)[] = [];
  const addFilter = <Value>(
    value: Value | undefined,
    test: (entry: StoredEntry, value: Value) => boolean,
  ) => {
    if (value !== undefined) filters.push((entry) => test(entry, value));
  };

  const kind = given.choice('kind', KINDS);
  const last = given.duration('last');
  const to = given.time('to') ?? (last === undefined ? undefined : Date.now());
  const from = given.time('from') ?? (last === undefined ? undefined : (to ?? 0) - last);
  const builtInText = given.choice('builtIn', ['true', 'false']);
  const builtIn = builtInText && builtInText === 'true';
  // The filters that are cheapest and rule out most come first.
  addFilter(kind, ({ item }, value) => item.kind === value);
  addFilter(builtIn, ({ metric }, value) => (metric?.isBuiltIn ?? false) === value);
  for (const field of ['role', 'traceId', 'target'] as const) {
    addFilter(given.text(field), ({ item }, value) => item[field] === value);
  }
  addFilter(given.text('name'), ({ item, shape }, name) => item.name === name || shape === name);
  filters.push(given.parsed('status', 'a status', parseStatus));
  addFilter(given.duration('minDuration'), ({ item }, ms) => (item.duration ?? Number.NaN) >= ms);
  addFilter(given.duration('maxDuration'), ({ item }, ms) => (item.duration ?? Number.NaN) <= ms);
  addFilter(given.text('problem'), ({ problem }, value) => problem === value);
  addFilter(given.text('flag'), ({ item }, text) => item.flags.some((f) => f.reason === text));
  addFilter(from, ({ item }, value) => item.time >= value);
  addFilter(to, ({ item }, value) => item.time <= value);
  filters.push(given.parsed('q', `at most ${MAX_TERMS} words`, parseWords));
  const query: Query = {
    matches: allOf(filters.filter((test) => test !== undefined)),
    kind,
    from,
    to,
    sort: given.choice('sort', ['newest', 'oldest', 'slowest']) ?? 'newest',
    offset: given.parsed('offset', 'a whole number', wholeNumberUpTo(Number.MAX_SAFE_INTEGER)) ?? 0,
    limit:
      given.parsed('limit', `a whole number up to ${MAX_LIMIT}`, wholeNumberUpTo(MAX_LIMIT)) ??
      DEFAULT_LIMIT,
  };
  given.rejectUnknown();
  return query;
}
