import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets a busy heap grow to four times what is in use before it collects, which at a full store
 * is hundreds of megabytes of garbage. Its young generation would grow by up to 64 MB more.
 * This changes the whole process, which the viewer owns.
 */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=8');
  setFlagsFromString('--semi-space-growth-factor=1');
  // From V8 14 on, freed pages are kept in a pool for some seconds.
  if (Number.parseInt(process.versions.v8, 10) >= 14) setFlagsFromString('--no-large-page-pool');
}
