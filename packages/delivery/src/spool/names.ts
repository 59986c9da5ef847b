// A spool file's name holds all that is needed to sort, count and evict it without reading it.
import { v4 as uuid } from 'uuid';
import type { Batch } from '../batching/batch.ts';
import type { DestinationIdentity } from '../destination.ts';

const NAME =
  /^(v1_([a-z-]+-[\da-f]{16})_(\d+)_(\d+)_(\d+)_([01])_[\da-f-]{36}\.gz)(?:\.([\da-f]{16})_(\d+)_(\d+)\.(sending|writing))?$/;

export interface SpoolFile {
  /** The file's name while no process has claimed it. */
  readonly name: string;
  readonly destinationKey: string;
  readonly createdAt: number;
  readonly count: number;
  readonly bytes: number;
  readonly isPriority: boolean;
}

/** The process that claimed or wrote a file, and when it did so. */
export interface Owner {
  /** Eight hex digits for the machine, and eight for when the thread started. */
  readonly machine: string;
  /** The process id or, on Linux, the thread id. */
  readonly pid: number;
  readonly madeAt: number;
}

interface Claim extends Owner {
  readonly purpose: 'sending' | 'writing';
}

export function shortHash(text: string): string {
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

export function destinationKey({ name, url, account }: DestinationIdentity): string {
  // Format 1 allows no digits in this part of a file's name.
  return `${name.replace(/\d/g, '')}-${shortHash(`${url?.href ?? ''}\n${account}`)}`;
}

export function newFile(key: string, batch: Batch, bytes: number): SpoolFile {
  const { createdAt, count } = batch;
  const isPriority = batch.priority.includes(1);
  // Left to itself, uuid loads Web Crypto, which stalls the first write for 4 ms.
  const id = uuid({ random: process.getBuiltinModule('node:crypto').randomBytes(16) });
  const name = `v1_${key}_${createdAt}_${count}_${bytes}_${Number(isPriority)}_${id}.gz`;
  return { name, destinationKey: key, createdAt, count, bytes, isPriority };
}

/** Returns `undefined` for a file that is not ours, or is of a later format. */
export function parseName(text: string): { file: SpoolFile; claim?: Claim } | undefined {
  const [, name, key = '', createdAt, count, bytes, priority, machine, pid, madeAt, purpose] =
    NAME.exec(text) ?? [];
  if (name === undefined) return undefined;
  const sizes = { createdAt: Number(createdAt), count: Number(count), bytes: Number(bytes) };
  const file = { name, destinationKey: key, ...sizes, isPriority: priority === '1' };
  if (machine === undefined) return { file };
  const times = { pid: Number(pid), madeAt: Number(madeAt) };
  return { file, claim: { machine, ...times, purpose: purpose as Claim['purpose'] } };
}

export function claimedName(file: SpoolFile, { machine, pid, madeAt, purpose }: Claim): string {
  return `${file.name}.${machine}_${pid}_${madeAt}.${purpose}`;
}
