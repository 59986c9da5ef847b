import { promises as fs, readdirSync, renameSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import type { Diagnostics } from '@reqsight/telemetry';
import type { Batch } from '../batching/batch.ts';
import { recycle } from '../buffer-pool.ts';
import type { DestinationIdentity } from '../destination.ts';
import { gunzip, gzip, gzipSync } from '../gzip.ts';
import { type DeliverySettings, MAX_AGE_MS } from '../options.ts';
import { checkFolder, describeFolderProblem, prepareFolder, spoolFolderPath } from './folder.ts';
import { decodeBatch, encodeBatch } from './format.ts';
import { claimedName, destinationKey, newFile, parseName, type SpoolFile } from './names.ts';
import { isOwnerDead, thisOwner } from './owner.ts';
import { KeyRotation } from './rotation.ts';

const DISK_RETRY_DELAY_MS = 30_000;

/** Returns whether `action` worked. Failure is normal, since another process may take any file. */
function attempt(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/**
 * One destination's files in a folder that other processes may share. Content is read and written
 * off the event loop. Renames are synchronous, so that an exit never finds one half done.
 */
export class Spool {
  private readonly folder: string;
  private readonly writeOptions: { mode: number; flag: string; flush: boolean };
  /** The current name of each file that this client has claimed. */
  private readonly claimedNames = new Map<SpoolFile, string>();
  private readonly rotation: KeyRotation | undefined;
  private retryDiskAt = 0;

  constructor(
    private readonly destination: DestinationIdentity,
    settings: DeliverySettings,
    private readonly diagnostics: Diagnostics,
  ) {
    this.folder = spoolFolderPath(settings.spoolFolder);
    this.writeOptions = { mode: 0o600, flag: 'wx', flush: settings.mode === 'write-first' };
    const { tenant } = destination;
    this.rotation = tenant ? new KeyRotation(destination, tenant, this.folder) : undefined;
  }

  /** Allows a client with a newer key to take over this destination's files. */
  close(): void {
    this.rotation?.close();
  }

  get isWritable(): boolean {
    return performance.now() >= this.retryDiskAt;
  }

  /**
   * Lists the files waiting to be sent, oldest first, and releases the claims of dead processes.
   */
  list(): SpoolFile[] {
    try {
      if (!checkFolder(this.folder)) return [];
      const claimedNames = new Set(this.claimedNames.values());
      const files = readdirSync(this.folder)
        .flatMap((name) => (claimedNames.has(name) ? [] : (this.inspect(name) ?? [])))
        .sort((a, b) => a.createdAt - b.createdAt);
      const keys = new Set(this.rotation?.retiredKeys(files)).add(destinationKey(this.destination));
      // Delete other destinations' expired files, because no process may ever use them again.
      const expiry = Date.now() - MAX_AGE_MS;
      for (const file of files) {
        if (!keys.has(file.destinationKey) && file.createdAt < expiry) this.remove(file);
      }
      return files.filter((file) => keys.has(file.destinationKey));
    } catch (error) {
      this.handleDiskError(error);
      return [];
    }
  }

  /** Writes a file, which stays claimed until `release`. Returns `undefined` if the write fails. */
  async write(batch: Batch): Promise<SpoolFile | undefined> {
    let file: SpoolFile | undefined;
    try {
      const content = await gzip(this.encode(batch));
      file = this.begin(batch, content);
      await fs.writeFile(this.pathOf(file), content, this.writeOptions);
      recycle(content);
      return file;
    } catch (error) {
      return this.handleDiskError(error, file);
    }
  }

  writeSync(batch: Batch): SpoolFile | undefined {
    let file: SpoolFile | undefined;
    try {
      const content = gzipSync(this.encode(batch));
      file = this.begin(batch, content);
      writeFileSync(this.pathOf(file), content, this.writeOptions);
      return file;
    } catch (error) {
      return this.handleDiskError(error, file);
    }
  }

  /** Makes renames survive a power cut, on systems where a folder can be synced. */
  async syncFolder(): Promise<void> {
    if (!this.writeOptions.flush) return;
    const handle = await fs.open(this.folder).catch(() => undefined);
    await handle?.sync().catch(() => {});
    await handle?.close().catch(() => {});
  }

  /** Claims a file by renaming it, so that only one of the processes that try succeeds. */
  claim(file: SpoolFile): boolean {
    const name = claimedName(file, { ...thisOwner(), purpose: 'sending' });
    try {
      renameSync(this.pathOf(file), join(this.folder, name));
      this.claimedNames.set(file, name);
      return true;
    } catch (error) {
      const wasTaken = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!wasTaken) this.handleDiskError(error, this.claimedNames.has(file) ? file : undefined);
      return false;
    }
  }

  /** Gives up the claim on a file, so that any process may send it. */
  release(file: SpoolFile): boolean {
    const path = this.pathOf(file);
    return this.claimedNames.delete(file) && attempt(() => renameSync(path, this.pathOf(file)));
  }

  remove(file: SpoolFile): boolean {
    const path = this.pathOf(file);
    this.claimedNames.delete(file);
    return attempt(() => unlinkSync(path));
  }

  /** Reads the undamaged records of a claimed file. Rejects only if it is worth trying again. */
  async read(file: SpoolFile): Promise<Batch | undefined> {
    const content = await fs.readFile(this.pathOf(file));
    const batch = await gunzip(content)
      .then(decodeBatch)
      .catch(() => undefined);
    if (batch?.count === file.count) return batch;
    this.diagnostics.warn(
      'spool-file',
      `The spool file ${file.name} is damaged, perhaps by a power cut. Its readable items are sent and the rest dropped.`,
    );
    return batch?.filter((index) => index < file.count);
  }

  private encode(batch: Batch): Buffer[] {
    return encodeBatch(batch, this.destination.name, this.rotation?.provenance() ?? {});
  }

  private pathOf(file: SpoolFile): string {
    return join(this.folder, this.claimedNames.get(file) ?? file.name);
  }

  private begin(batch: Batch, content: Buffer): SpoolFile {
    prepareFolder(this.folder);
    const file = newFile(destinationKey(this.destination), batch, content.length);
    this.claimedNames.set(file, claimedName(file, { ...thisOwner(), purpose: 'writing' }));
    return file;
  }

  /**
   * Returns the file if it is unclaimed. A dead process's file is released, or deleted if half
   * written.
   */
  private inspect(name: string): SpoolFile | undefined {
    const { file, claim } = parseName(name) ?? {};
    if (!file || !claim) return file;
    if (!isOwnerDead(claim)) return undefined;
    const path = join(this.folder, name);
    if (claim.purpose === 'sending') {
      return attempt(() => renameSync(path, this.pathOf(file))) ? file : undefined;
    }
    attempt(() => unlinkSync(path));
    return undefined;
  }

  private handleDiskError(error: unknown, halfWritten?: SpoolFile): undefined {
    if (halfWritten) this.remove(halfWritten);
    this.retryDiskAt = performance.now() + DISK_RETRY_DELAY_MS;
    this.diagnostics.warn('spool', describeFolderProblem(this.folder, error));
    return undefined;
  }
}
