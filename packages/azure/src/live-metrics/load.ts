/** Live Metrics is off in most apps, which should not have to compile it at each start. */
export function loadLiveMetrics(): Promise<typeof import('./index.ts')> {
  return import('./index.ts');
}
