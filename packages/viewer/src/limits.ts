export const MIB = 1024 * 1024;

export const MAX_ITEMS = 200_000;
/** Limits the heap when the stored items are large. */
export const MAX_STORED_CHARACTERS = 512 * MIB;

/** The limit applies both before and after gunzip. */
export const MAX_BODY_BYTES = 32 * MIB;
export const MAX_FILE_BYTES = 1024 * MIB;
export const MAX_BATCH_ITEMS = 64_000;
export const MAX_NESTING = 32;
export const MAX_NAME_LENGTH = 300;

/** Bounds the time and memory that an OTLP body of many tiny fields can take. */
export const MAX_OTLP_FIELDS = 2_000_000;
export const MAX_OTLP_SERIES = 50_000;

export const LIVE_SECONDS = 60;
export const MAX_LIVE_SERVERS = 100;
export const MAX_SAMPLES = 100;
export const MAX_LIVE_BODY_BYTES = 8 * MIB;
export const MAX_LIVE_POINTS = 60;
export const MAX_FILTER_BYTES = 4096;

export function withCommas(count: number): string {
  return count.toLocaleString('en-US');
}
