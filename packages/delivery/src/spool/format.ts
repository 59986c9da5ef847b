// A spool file of format 1 is the gzip of one line of JSON, the preamble, and the records end to
// end. Every later release must be able to read it. docs/delivery.md describes it.
import { Batch } from '../batching/batch.ts';
import type { Owner } from './names.ts';

/** Lets a client recognise its own files after its key is rotated. Not every file has it. */
export interface Provenance {
  tenant?: string;
  writer?: Owner;
}

interface Header extends Provenance {
  reqsightSpool: 1;
  destination: string;
  createdAt: number;
  preambleBytes: number;
  /** Where each record ends, counted from the start of the first. */
  ends: number[];
  /** Whether the batch holds priority records. The name of this key is part of the file format. */
  vital: boolean;
}

export function encodeBatch(batch: Batch, destination: string, provenance: Provenance): Buffer[] {
  const header: Header = {
    reqsightSpool: 1,
    destination,
    ...provenance,
    createdAt: batch.createdAt,
    preambleBytes: batch.preamble.length,
    ends: Array.from(batch.ends),
    vital: batch.priority.includes(1),
  };
  return [Buffer.from(`${JSON.stringify(header)}\n`), batch.preamble, batch.bytes];
}

/** Reads the header only up to its long `ends` list, so the start of a file is enough. */
export function decodeProvenance(start: Buffer): Provenance {
  return JSON.parse(`${start.toString('utf8', 0, start.indexOf(',"ends":'))}}`);
}

/** Returns the complete records, even of truncated content. Throws if the format is not 1. */
export function decodeBatch(content: Buffer): Batch {
  const preambleAt = content.indexOf('\n') + 1;
  const header: Header = JSON.parse(content.toString('utf8', 0, preambleAt));
  if (header.reqsightSpool !== 1) throw new TypeError('it is not a spool file of format 1');
  const recordsAt = preambleAt + header.preambleBytes;
  const ends = Uint32Array.from(header.ends).filter((end) => recordsAt + end <= content.length);
  return new Batch({
    preamble: content.subarray(preambleAt, recordsAt),
    bytes: content.subarray(recordsAt, recordsAt + (ends.at(-1) ?? 0)),
    ends,
    priority: new Uint8Array(ends.length).fill(header.vital ? 1 : 0),
    createdAt: header.createdAt,
  });
}
