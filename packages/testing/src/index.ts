export type { CallSite, Finding, FindingKind } from '@reqsight/findings';
export {
  type CapturedTelemetry,
  type CaptureOptions,
  captureTelemetry,
  type WaitOptions,
} from './capture.ts';
