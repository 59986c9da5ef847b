// Finds out whether the process that owns a file is still running. The operating system is asked
// where possible, because a claim's age proves nothing: clocks can be changed, and a frozen process
// continues its send when it wakes.
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { performance } from 'node:perf_hooks';
import { MAX_SEND_TIMEOUT_MS } from '../options.ts';
import { type Owner, shortHash } from './names.ts';

/** No send takes this long. */
const CLAIM_LIFETIME_MS = 2 * MAX_SEND_TIMEOUT_MS;
const MACHINE_DIGITS = 8;
/**
 * The index of `starttime` among the fields after the name.
 * https://man7.org/linux/man-pages/man5/proc_pid_stat.5.html
 */
const START_TIME_FIELD = 19;

let machineHash: string | undefined;
let self: Omit<Owner, 'madeAt'> | undefined;

/** Returns a hash shared by the processes that can see each other's pids. Two containers differ. */
function thisMachine(): string {
  try {
    machineHash ??= shortHash(hostname() + readlinkSync('/proc/self/ns/pid'));
  } catch {
    machineHash = shortHash(hostname());
  }
  return machineHash;
}

/** Identifies a live Linux thread. Its start time tells it from a later one with the same id. */
function readThread(id: number | 'thread-self'): typeof self {
  const stat = readFileSync(`/proc/${id}/stat`, 'latin1');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const isZombie = fields[0] === 'Z';
  if (isZombie) return undefined;
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1');
  const start = shortHash(boot + fields[START_TIME_FIELD]).slice(MACHINE_DIGITS);
  return {
    machine: thisMachine().slice(0, MACHINE_DIGITS) + start,
    pid: Number.parseInt(stat, 10),
  };
}

export function thisOwner(): Owner {
  try {
    self ??= readThread('thread-self');
  } catch {
    // This is not Linux.
  }
  self ??= { machine: thisMachine(), pid: process.pid };
  return { ...self, madeAt: Date.now() };
}

/**
 * A claim must be old by both the system clock and the monotonic one, in case the time was changed.
 */
function isOld(madeAt: number): boolean {
  const clocks = [Date.now(), performance.timeOrigin + performance.now()];
  return clocks.every((now) => Math.abs(now - madeAt) > CLAIM_LIFETIME_MS);
}

export function isOwnerDead({ machine, pid, madeAt }: Owner): boolean {
  if (!thisMachine().startsWith(machine.slice(0, MACHINE_DIGITS))) return isOld(madeAt);
  try {
    const hasStart = machine !== thisMachine();
    if (hasStart) return readThread(pid)?.machine !== machine;
    // The pid may have been reused, so an old claim expires even if such a process exists.
    return process.kill(pid, 0) && isOld(madeAt);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === 'ENOENT' || code === 'ESRCH' || isOld(madeAt);
  }
}
