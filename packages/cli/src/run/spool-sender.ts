// An app that crashes or calls `process.exit()` spools its last items, for its next start to send.
// This sends them at once, also while `node --watch` waits for a change.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createAzureExporter, parseConnectionString } from '@reqsight/azure';
import { withDefaults } from '@reqsight/delivery';
import { Diagnostics, startInterval } from '@reqsight/telemetry';
import { printError } from '../print.ts';

const POLL_MS = 500;
const SEND_TIMEOUT_MS = 5000;

export function startSpoolSender(connectionString: string) {
  // A folder of its own keeps these items apart from those that wait for a real destination.
  const folder = mkdtempSync(join(tmpdir(), 'reqsight-run-'));
  const resource = { connection: parseConnectionString(connectionString) };
  const delivery = withDefaults({ mode: 'spool', spoolFolder: folder, proxy: false });
  const exporter = createAzureExporter(resource, delivery, new Diagnostics({ warn: printError }));
  const timer = startInterval(() => void exporter.flush(SEND_TIMEOUT_MS), POLL_MS);
  return {
    folder,
    async close(): Promise<void> {
      timer.close();
      await exporter.close(SEND_TIMEOUT_MS);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
