import { parseStack } from '@reqsight/telemetry';
import type { CallSite } from '../types.ts';

/** An ORM can put dozens of frames between the app and the driver. */
const MAX_FRAMES = 60;

/** The innermost line of the app on the current stack, which includes the callers that await. */
export function captureCallSite(): CallSite | undefined {
  const holder: { stack?: string } = {};
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', MAX_FRAMES);
  Error.captureStackTrace(holder);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  const frame = parseStack(holder.stack, '').find(
    ({ isLibrary, fileName }) => !isLibrary && !/\/(dist|packages)\//.test(fileName ?? ''),
  );
  return frame?.fileName && frame.line ? { fileName: frame.fileName, line: frame.line } : undefined;
}
