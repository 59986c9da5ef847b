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

/** Leaves out the indentation that all the lines share, since the pane is narrow. */
function SourceLines({ source, line }: StackFrame) {
  if (!source) return null;
  const indents = source.lines.map((text) => text.search(/\S/)).filter((indent) => indent >= 0);
  const shared = Math.min(...indents);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: long lines scroll, also by keyboard
    <figure class="source" aria-label="Source" tabIndex={0}>
      {source.lines.map((text, index) => (
        <div aria-current={source.firstLine + index === line}>
          <span>{source.firstLine + index}</span>
          <code>{text.slice(shared)}</code>
        </div>
      ))}
    </figure>
  );
}

function FrameLine(frame: StackFrame) {
  const { method, fileName = '', line } = frame;
  const suffix = line ? `:${line}` : '';
  return (
    <>
      <div class="frame" title={fileName + suffix}>
        <b>{method}</b> <span class="muted">{shortPath(fileName) + suffix}</span>
      </div>
      <SourceLines {...frame} />
    </>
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
