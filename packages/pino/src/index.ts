export { type LineFields, parseLine, toProperties } from './line.ts';
export { readError } from './logged-error.ts';
export { withTelemetry } from './with-telemetry.ts';
