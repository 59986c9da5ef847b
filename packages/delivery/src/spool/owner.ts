// Whether the owner of a file still lives. The system is asked where it can be, because an age is
// no proof: clocks are set, and a frozen process goes on with its send when it wakes.
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { performance } from 'node:perf_hooks';
import { MAX_SEND_TIMEOUT_MS } from '../options.ts';
import { type Owner, shortHash } from './names.ts';

/** No send takes this long. */
const CLAIM_LIFETIME_MS = 2 * MAX_SEND_TIMEOUT_MS;
const MACHINE_DIGITS = 8;
/** The place of `starttime` after the name, in https://man7.org/linux/man-pages/man5/proc_pid_stat.5.html */
const START_TIME_FIELD = 19;

let machineHash: string | undefined;
let self: Omit<Owner, 'madeAt'> | undefined;

/** Equal for processes that can see each other's pids, which two containers cannot. */
function thisMachine(): string {
  try {
    machineHash ??= shortHash(hostname() + readlinkSync('/proc/self/ns/pid'));
  } catch {
    machineHash = shortHash(hostname());
  }
  return machineHash;
}

/** A live thread on Linux. Its start tells it from a later one that was given the same id. */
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

/** Old by the system's clock, and also by one that no step has moved since this process began. */
function isOld(madeAt: number): boolean {
  const clocks = [Date.now(), performance.timeOrigin + performance.now()];
  return clocks.every((now) => Math.abs(now - madeAt) > CLAIM_LIFETIME_MS);
}

export function isOwnerDead({ machine, pid, madeAt }: Owner): boolean {
  if (!thisMachine().startsWith(machine.slice(0, MACHINE_DIGITS))) return isOld(madeAt);
  try {
    const hasStart = machine !== thisMachine();
    if (hasStart) return readThread(pid)?.machine !== machine;
    // A process with this id may be a later one.
    return process.kill(pid, 0) && isOld(madeAt);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === 'ENOENT' || code === 'ESRCH' || isOld(madeAt);
  }
}
