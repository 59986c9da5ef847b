import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globalValue, versionedKey } from '@reqsight/correlation';
import type { DestinationIdentity } from '../destination.ts';
import { gunzipStart } from '../gzip.ts';
import { decodeProvenance, type Provenance } from './format.ts';
import { destinationKey, type SpoolFile, shortHash } from './names.ts';
import { isOwnerDead, thisOwner } from './owner.ts';

/** The destinations of this thread's open clients. */
const openDestinations = (): Set<DestinationIdentity> =>
  globalValue(versionedKey('destinations'), () => new Set());

/** Finds the spool files that the same tenant wrote under a key that is no longer in use. */
export class KeyRotation {
  constructor(
    private readonly destination: DestinationIdentity,
    private readonly tenant: string,
    private readonly folder: string,
  ) {
    openDestinations().add(destination);
  }

  close(): void {
    openDestinations().delete(this.destination);
  }

  provenance(): Provenance {
    return { tenant: shortHash(this.tenant), writer: thisOwner() };
  }

  /** `files` must be sorted oldest first. Only the newest file of each key is examined. */
  retiredKeys(files: readonly SpoolFile[]): string[] {
    const newest = new Map(files.map((file) => [file.destinationKey, file]));
    for (const open of openDestinations()) newest.delete(destinationKey(open));
    return [...newest].filter(([, file]) => this.isAbandoned(file)).map(([key]) => key);
  }

  private isAbandoned(file: SpoolFile): boolean {
    try {
      const start = gunzipStart(readFileSync(join(this.folder, file.name)));
      const { tenant, writer } = decodeProvenance(start);
      if (tenant !== shortHash(this.tenant) || writer === undefined) return false;
      const { machine, pid } = thisOwner();
      // A writer that still runs elsewhere may be another tenant, and sends its files itself.
      return (writer.machine === machine && writer.pid === pid) || isOwnerDead(writer);
    } catch {
      return false;
    }
  }
}
