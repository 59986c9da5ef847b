import { REDACTED } from '@reqsight/telemetry';
import type { ClassifiedCall } from '../classify.ts';
import { coveredMs } from '../intervals.ts';
import type { Call, Finding, OperationRecord } from '../types.ts';
import { createFinding, groupBy } from './finding.ts';

const MIN_REPEATS = 5;
/** A loop that is idle for this long between identical calls is polling. */
const MIN_PAUSE_MS = 4;

interface Read extends ClassifiedCall {
  /** How many calls before it may have changed what it reads. */
  readonly changesBefore: number;
  /** How many of those went to its own target. */
  readonly ownChangesBefore: number;
  /** For how long before it no call was running. */
  readonly idleMs: number;
}

function successfulReads(calls: readonly ClassifiedCall[]): Read[] {
  const reads: Read[] = [];
  let changesBefore = 0;
  const changesByTarget = new Map<string | undefined, number>();
  let busyUntil = Number.NEGATIVE_INFINITY;
  for (const each of calls) {
    const { call, effect, protocol } = each;
    if (protocol === 'step') continue;
    // A failure is a reason to try again, and 202 and 206 ask for another call.
    const isAnswered = call.success && call.resultCode !== '202' && call.resultCode !== '206';
    const ownChangesBefore = changesByTarget.get(call.target) ?? 0;
    if (effect === 'read' && isAnswered) {
      reads.push({ ...each, changesBefore, ownChangesBefore, idleMs: call.time - busyUntil });
    } else if (effect !== 'other' || !isAnswered) {
      changesBefore++;
      changesByTarget.set(call.target, ownChangesBefore + 1);
    }
    busyUntil = Math.max(busyUntil, each.end);
  }
  return reads;
}

/** Equal for identical calls. `undefined` if the values are not known. */
function identityOf({ call, protocol }: Read): string | undefined {
  const hasWholeUrl = protocol === 'http' && !call.data?.includes(REDACTED);
  return call.fingerprint ?? (hasWholeUrl ? call.data : undefined);
}

/** Whether more than half of the reads after the first pass the test. */
function mostly(reads: readonly Read[], test: (read: Read, previous: Read) => boolean): boolean {
  const passed = reads.slice(1).filter((read, index) => test(read, reads[index] as Read));
  return passed.length * 2 > reads.length - 1;
}

const followsChange = (read: Read, previous: Read): boolean =>
  read.changesBefore > previous.changesBefore;

function followsPause({ call, idleMs }: Read, previous: Read): boolean {
  const { site } = previous.call;
  return idleMs >= MIN_PAUSE_MS && call.site?.line === site?.line;
}

function isBatch({ call, list }: Read): boolean {
  return list === 'yes' || (call.isBatch ?? list === 'maybe');
}

function isNextPage(read: Read, previous: Read): boolean {
  if (read.page !== 'maybe') return read.page === 'yes';
  const { filterFingerprint, fingerprint } = read.call;
  if (fingerprint === undefined) return true;
  const hasSameFilter = filterFingerprint && filterFingerprint === previous.call.filterFingerprint;
  return Boolean(hasSameFilter) && fingerprint !== previous.call.fingerprint;
}

function isNPlusOne(reads: readonly Read[], { isJob }: OperationRecord): boolean {
  const [first] = reads;
  if (!first?.isLookup || reads.length < MIN_REPEATS) return false;
  if (mostly(reads, isBatch) || mostly(reads, isNextPage)) return false;
  // Redis commands that are sent together share one round trip.
  const isPipelined = (read: Read, previous: Read): boolean =>
    read.call.time < previous.end - 0.001;
  if (first.protocol === 'redis' && mostly(reads, isPipelined)) return false;
  const mayBeSame = mostly(reads, (read, previous) => identityOf(read) === identityOf(previous));
  // Code that reads and then writes each record is a batch. In a request, a write to another
  // target does not count, because that is how a cache is filled after each lookup.
  if (mostly(reads, (read, previous) => read.ownChangesBefore > previous.ownChangesBefore))
    return false;
  // The same read after any write is a retry, or a loop that works through a queue.
  if ((isJob || mayBeSame) && mostly(reads, followsChange)) return false;
  return !(mayBeSame && mostly(reads, followsPause));
}

/** The time that the calls took, less that of one call, which would still be needed. */
function extraMs(reads: readonly Read[]): number {
  const calls: Call[] = reads.map(({ call }) => call);
  const fastest = calls.reduce((least, { duration }) => Math.min(least, duration), Infinity);
  return Math.max(0, coveredMs(calls) - fastest);
}

function nPlusOne(reads: readonly Read[], { callsLeftOut }: OperationRecord): Finding {
  const isQuery = reads[0]?.protocol === 'sql' || reads[0]?.protocol === 'mongodb';
  const count = `${callsLeftOut ? 'At least ' : ''}${reads.length}`;
  return createFinding('n-plus-one', reads, {
    message: `${count} ${isQuery ? 'queries' : 'calls'} have the same shape.`,
    advice: isQuery
      ? 'Fetch the rows in one query, with a join or a list of keys.'
      : 'Ask for all the keys in one call.',
    costMs: extraMs(reads),
  });
}

/** One finding for a shape, however many of its values were asked for again. */
function duplicates(reads: readonly Read[]): Finding[] {
  const known = reads.filter((read) => identityOf(read) !== undefined);
  const sets = groupBy(known, (read) => `${read.changesBefore} ${identityOf(read)}`).filter(
    (same) => same.length > 1 && !mostly(same, followsPause),
  );
  const [first] = sets;
  if (first === undefined) return [];
  const all = sets.flat();
  const times = all.length === 2 ? 'twice' : `${all.length} times`;
  return [
    createFinding('duplicate-call', all, {
      message:
        sets.length === 1
          ? `The identical call was made ${times}.`
          : `${sets.length} calls were each made more than once.`,
      advice: 'Keep the first result and use it again.',
      costMs: sets.reduce((sum, same) => sum + extraMs(same), 0),
      site: first[1]?.call.site ?? first[0]?.call.site,
    }),
  ];
}

/** Finds N+1 and duplicate calls. Only reads count, since a repeated write is usually meant. */
export function repeatedCalls(
  operation: OperationRecord,
  calls: readonly ClassifiedCall[],
): Finding[] {
  // Each step of a job is its own unit of work, such as one message of a batch.
  const keyOf = ({ key, call }: Read): string =>
    operation.isJob ? `${call.parentId} ${key}` : key;
  const groups = groupBy(successfulReads(calls), keyOf);
  const isPaging = groups.some((reads) => reads[0]?.page && mostly(reads, isNextPage));
  return groups.flatMap((reads) => {
    // Paging helpers count the rows again for each page.
    if (isPaging && /\bcount\(|"\$sum"/i.test(reads[0]?.shape ?? '')) return [];
    if (isNPlusOne(reads, operation)) return nPlusOne(reads, operation);
    return reads.length > 1 ? duplicates(reads) : [];
  });
}
