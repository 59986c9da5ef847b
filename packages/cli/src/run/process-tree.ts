import { spawnSync } from 'node:child_process';
import { setTimeout as pause } from 'node:timers/promises';

const POLL_MS = 50;
const GRACE_MS = 5000;

/** The parent of each running process. It is empty where there is no `ps`. */
function readParents(): Map<number, number> {
  const columns = ['pid=', 'ppid=', 'stat='].flatMap((column) => ['-o', column]);
  const table = spawnSync('ps', ['-A', ...columns], { encoding: 'utf8' }).stdout ?? '';
  // Z marks a process that has ended, and that its parent has not yet waited for.
  const rows = table.matchAll(/^ *(\d+) +(\d+) +[^Z ]/gm);
  return new Map([...rows].map(([, pid, parent]) => [Number(pid), Number(parent)]));
}

/** The app's processes. It remembers those it has seen, since an orphan gets another parent. */
export class ProcessTree {
  private readonly known: Set<number>;

  constructor(root: number) {
    this.known = new Set([root]);
  }

  /** Finds new descendants, and forgets the processes that have ended. */
  update(): ReadonlySet<number> {
    const parents = readParents();
    for (const pid of this.known) {
      if (!(parents.size > 0 ? parents.has(pid) : send(pid, 0))) this.known.delete(pid);
      for (const [child, parent] of parents) if (parent === pid) this.known.add(child);
    }
    return this.known;
  }

  kill(signal: NodeJS.Signals): void {
    for (const pid of this.update()) send(pid, signal);
  }

  /** Resolves when all have ended, or after the grace period. */
  async wait(): Promise<void> {
    const deadline = performance.now() + GRACE_MS;
    while (this.update().size > 0 && performance.now() < deadline) await pause(POLL_MS);
  }

  async terminate(): Promise<void> {
    this.kill('SIGTERM');
    await this.wait();
    this.kill('SIGKILL');
  }
}

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}
