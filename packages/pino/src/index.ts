export { type LineFields, parseLine, toProperties } from './line.ts';
export { readError } from './logged-error.ts';
export { withTelemetry } from './with-telemetry.ts';

import type { Integration } from '@reqsight/sdk';

export const integrations: Integration[] = [];
