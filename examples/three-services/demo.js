// What only a demonstration needs. A real service leaves these options at their defaults.
export const DEMO_OPTIONS = {
  // Ctrl-C ends the viewer too, so a last send would have nowhere to go.
  delivery: { mode: 'memory', intervalMs: 500, handleSignals: false },
  metrics: { intervalMs: 5000 },
  liveMetrics: true,
};

// Node.js loads `fetch` on first use, which would make the first request slow enough for a finding.
await fetch('data:,');
