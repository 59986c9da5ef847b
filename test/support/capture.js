import { createClient } from 'reqsight';
import { captureTelemetry } from 'reqsight/testing';
import { onTestFinished } from 'vitest';

/** A client of the test's own, whose items stay in memory. `warnings` holds its diagnostics. */
export function startCapture(options = {}) {
  const warnings = [];
  const client = createClient({ diagnostics: { warn: (text) => warnings.push(text) }, ...options });
  const telemetry = captureTelemetry({ client });
  onTestFinished(() => {
    telemetry.stop();
    return client.close();
  });
  return { client, telemetry, warnings };
}
