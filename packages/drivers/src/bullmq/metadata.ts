// A job carries one string. Ours is a JSON object of trace headers, as that of bullmq-otel is, so
// each can continue the other's traces.
import { isRecord } from '@reqsight/telemetry';

export interface Metadata {
  readonly headers: Readonly<Record<string, unknown>>;
  /** How many jobs, each added by the one before, came before this one in its trace. */
  readonly depth: number;
}

/** Holds our metadata inside that of the app's own telemetry. */
const NESTED = 'reqsight';

function parseObject(text: unknown): Record<string, unknown> | undefined {
  if (typeof text !== 'string' || !text.startsWith('{')) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function writeMetadata({ headers, depth }: Metadata): string {
  return JSON.stringify(depth === 0 ? headers : { ...headers, depth });
}

export function readMetadata(text: string | undefined): Metadata {
  const outer = parseObject(text) ?? { traceparent: text };
  const headers = isRecord(outer[NESTED]) ? outer[NESTED] : outer;
  return { headers, depth: typeof headers.depth === 'number' ? headers.depth : 0 };
}

/** The app's metadata, with ours inside if it is a JSON object. Other forms have no room for it. */
export function mergeMetadata(theirs?: string, ours?: string): string | undefined {
  const outer = ours ? parseObject(theirs) : undefined;
  return outer ? JSON.stringify({ ...outer, [NESTED]: parseObject(ours) }) : theirs;
}
