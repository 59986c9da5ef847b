// What only a demonstration needs. A real service leaves these options at their defaults.
import { setTimeout as pause } from 'node:timers/promises';
import { getClient } from 'reqsight';

export const DEMO_OPTIONS = {
  // Ctrl-C ends the viewer too, so a last send would have nowhere to go.
  delivery: { mode: 'memory', intervalMs: 500, handleSignals: false },
  metrics: { intervalMs: 5000 },
  liveMetrics: true,
};

/** Stands in for a database or a partner's API: it takes about `ms`, and is tracked as a call. */
export async function pretendCall(dependency, ms) {
  const start = performance.now();
  await pause(ms * (0.5 + Math.random() ** 3 * 2));
  getClient().trackDependency({ ...dependency, duration: performance.now() - start });
}
