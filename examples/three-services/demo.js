// What only a demonstration needs. A real service leaves these options at their defaults.
import { once } from 'node:events';
import { createServer } from 'node:http';

export const DEMO_OPTIONS = {
  // Ctrl-C ends the viewer too, so a last send would have nowhere to go.
  delivery: { mode: 'memory', intervalMs: 500, handleSignals: false },
  metrics: { intervalMs: 5000 },
  liveMetrics: true,
};

// Node.js compiles `fetch` on first use, which would make the first request slow enough for a finding.
const server = createServer((_req, res) => res.end()).listen(0, '127.0.0.1');
await once(server, 'listening');
await fetch(`http://127.0.0.1:${server.address().port}`);
server.close();
