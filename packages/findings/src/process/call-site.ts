import { type Pipeline, parseStack, type StackFrame } from '@reqsight/telemetry';
import type { CallSite } from '../types.ts';

/** An ORM can put dozens of frames between the app and the driver. */
const MAX_FRAMES = 60;
const MAX_REMEMBERED = 500;

/** The frames of the app on the current stack, which includes the callers that await. */
function appFrames(): StackFrame[] {
  const holder: { stack?: string } = {};
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', MAX_FRAMES);
  Error.captureStackTrace(holder);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return parseStack(holder.stack, '').filter(({ isLibrary }) => !isLibrary);
}

function firstSite(frames: readonly StackFrame[]): CallSite | undefined {
  const { fileName, line } = frames.find(({ isLibrary }) => !isLibrary) ?? {};
  return fileName && line ? { fileName, line } : undefined;
}

/** Finds the line of the app that makes a call. */
export class CallSites {
  /** The calls of a loop share one site, so that only the first waits for a source map. */
  private readonly known = new Map<string, CallSite>();

  constructor(private readonly pipeline: Pipeline) {}

  /** The result is moved to its place in the source before any later item is exported. */
  capture(): CallSite | undefined {
    const frames = appFrames();
    const key = frames.map(({ fileName, line, column }) => `${fileName}:${line}:${column}`).join();
    const site = this.known.get(key) ?? firstSite(frames);
    if (site === undefined || this.known.has(key)) return site;
    if (this.known.size === MAX_REMEMBERED) this.known.clear();
    this.known.set(key, site);
    this.pipeline.frameQueue.mapFrames(frames, (mapped) => Object.assign(site, firstSite(mapped)));
    return site;
  }
}
