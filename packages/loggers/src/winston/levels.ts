import { levelNamed } from '@reqsight/telemetry';
import type { Levels } from './types.ts';

const INFO = 30;

/** Puts a level on pino's scale: by its name, or else by the known names around it. */
export function rankOf(name: string, levels: Levels): number {
  const named = levelNamed(name);
  if (named !== undefined) return named;
  const below: number[] = [];
  const above: number[] = [];
  for (const [other, value] of Object.entries(levels)) {
    const rank = levelNamed(other);
    if (rank !== undefined) (value >= (levels[name] ?? 0) ? below : above).push(rank);
  }
  return below.length > 0 ? Math.max(...below) : Math.min(INFO + 1, ...above) - 1;
}
