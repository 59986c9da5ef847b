// Tells a misspelt connection string key from a valid key that this release does not know.

/** A typo in one of these keys would send data to the wrong place. */
export const DESTINATION_KEYS = [
  'InstrumentationKey',
  'IngestionEndpoint',
  'EndpointSuffix',
  'Location',
];
const KNOWN_KEYS = [
  ...DESTINATION_KEYS,
  'ApplicationId',
  'AADAudience',
  'Authorization',
  'LiveEndpoint',
  'ProfilerEndpoint',
  'SnapshotEndpoint',
];
const MIN_PART_LENGTH = 6;

/** How many letters must be added, removed, changed or swapped to turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const change = at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, change, swap));
    }
  }
  return at(a.length, b.length);
}

/** A looser match, which is used only when the known key is missing from the string. */
function looselyMatches(key: string, known: string): boolean {
  if (key.length >= MIN_PART_LENGTH && (known.startsWith(key) || known.endsWith(key))) return true;
  // Without this key, data goes to the global endpoint.
  return known === 'ingestionendpoint' && (key.includes('ingest') || editDistance(key, known) <= 4);
}

/** Returns the known key that `key` probably misspells. Both arguments must be in lower case. */
export function intendedKey(key: string, present: readonly string[]): string | undefined {
  if (KNOWN_KEYS.some((name) => name.toLowerCase() === key)) return undefined;
  return KNOWN_KEYS.find((name) => {
    const known = name.toLowerCase();
    if (editDistance(key, known) <= (known.length < 10 ? 1 : 2)) return true;
    return !present.includes(known) && looselyMatches(key, known);
  });
}
