export { analyze } from './analyze.ts';
export { isQuery } from './classify.ts';
export { describeCalls, describeFinding } from './describe.ts';
export { EVIDENCE_PROPERTY, readCallEvidence, readOperationEvidence } from './evidence.ts';
export { coveredMs } from './intervals.ts';
export { PipelineInspector } from './process/inspector.ts';
export { findingsOf, toCall } from './process/item-evidence.ts';
export { shapeOf } from './shape.ts';
export type {
  Call,
  CallEvidence,
  CallSite,
  CallText,
  Finding,
  FindingKind,
  OperationEvidence,
  OperationRecord,
} from './types.ts';
