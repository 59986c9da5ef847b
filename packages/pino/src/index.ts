import type { Integration } from '@reqsight/sdk';
import { pinoIntegration } from './integration.ts';

export { withTelemetry } from './with-telemetry.ts';

export const integrations: Integration[] = [pinoIntegration];
