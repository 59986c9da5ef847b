export { type LineFields, parseLine } from './line.ts';
export { withTelemetry } from './with-telemetry.ts';

import type { Integration } from '@reqsight/sdk';

export const integrations: Integration[] = [];
