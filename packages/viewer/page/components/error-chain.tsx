import type { ChainedError, StackFrame } from '../../src/api.ts';
import { countOf } from '../format.ts';

const MAX_INDENT = 4;

/** Groups adjacent frames into runs of library code and app code. Library runs start folded. */
function runsOf(frames: readonly StackFrame[]): StackFrame[][] {
  const runs: StackFrame[][] = [];
  for (const frame of frames) {
    const run = runs.at(-1);
    if (run && run[0]?.isLibrary === frame.isLibrary) run.push(frame);
    else runs.push([frame]);
  }
  return runs;
}

/** Shortens a library's path to start at its package, and any other path to its folder and file. */
function shortPath(path: string): string {
  const parts = path.split(/[\\/]/);
  const packageAt = parts.lastIndexOf('node_modules') + 1;
  return path.startsWith('node:') ? path : parts.slice(packageAt || -2).join('/');
}

function FrameLine({ method, fileName = '', line }: StackFrame) {
  const suffix = line ? `:${line}` : '';
  return (
    <div class="frame" title={fileName + suffix}>
      <b>{method}</b> <span class="muted">{shortPath(fileName) + suffix}</span>
    </div>
  );
}

/** Formats the errors as Node.js prints them, with full paths. */
export function stackText(errors: readonly ChainedError[]): string {
  const lines = errors.flatMap(({ typeName, message, depth, frames, stack }) => [
    `${depth > 0 ? 'Caused by ' : ''}${typeName}: ${message}`,
    ...(stack ? [stack] : []),
    ...frames.map(({ method, fileName, line }) => {
      const place = fileName ? ` (${fileName}${line ? `:${line}` : ''})` : '';
      return `    at ${method}${place}`;
    }),
  ]);
  return lines.join('\n');
}

function Stack({ frames }: { frames: readonly StackFrame[] }) {
  const runs = runsOf(frames);
  return runs.map((run) =>
    run[0]?.isLibrary ? (
      <details class="library" open={runs.length === 1}>
        <summary>{countOf(run.length, 'library frame')}</summary>
        {run.map(FrameLine)}
      </details>
    ) : (
      run.map(FrameLine)
    ),
  );
}

export function ErrorChain({ errors }: { errors: readonly ChainedError[] }) {
  return errors.map(({ typeName, message, depth, frames, stack }) => (
    <section class="error" style={{ marginLeft: `${Math.min(depth, MAX_INDENT) * 10}px` }}>
      <h3>
        {depth > 0 && <span class="muted">Caused by </span>}
        <span class="bad">{typeName}</span>
      </h3>
      <p>{message}</p>
      {stack ? <pre>{stack}</pre> : <Stack frames={frames} />}
    </section>
  ));
}
