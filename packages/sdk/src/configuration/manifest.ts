import { join } from 'node:path';
import { readText } from './read-text.ts';

export interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly type?: string;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  readonly optionalDependencies?: Readonly<Record<string, string>>;
}

export function readManifest(folder: string): Manifest | undefined {
  try {
    return Object(JSON.parse(readText(join(folder, 'package.json')) ?? ''));
  } catch {
    return undefined;
  }
}
