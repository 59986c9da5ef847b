import { escapeControls, truncate } from '@reqsight/telemetry';
import { formatMs, groupBy } from './rules/finding.ts';
import { shapeOf } from './shape.ts';
import type { Call, CallSite, Finding } from './types.ts';

const MAX_SHAPE_LENGTH = 400;
const MAX_SHAPES = 20;

/** An ORM lists every column, so the middle of a long statement says least. */
function shorten(shape: string): string {
  const from = shape.length > MAX_SHAPE_LENGTH ? shape.search(/ FROM /i) : -1;
  const text = from > 40 ? `${truncate(shape.slice(0, from), 40)}${shape.slice(from)}` : shape;
  return escapeControls(truncate(text, MAX_SHAPE_LENGTH));
}

const siteLines = (site: CallSite | undefined): string[] =>
  site ? [`  from ${escapeControls(site.fileName)}:${site.line}`] : [];

/** A finding as lines of plain text. */
export function describeFinding({
  title,
  costMs,
  message,
  shape,
  site,
  advice,
}: Finding): string[] {
  const heading = `${title}, ${formatMs(costMs)}: ${message} ${advice}`;
  return [heading, ...(shape ? [`  ${shorten(shape)}`] : []), ...siteLines(site)];
}

/** Calls by shape as lines of plain text, the most frequent first. */
export function describeCalls(calls: readonly Call[]): string[] {
  const groups = groupBy(calls, shapeOf).sort((a, b) => b.length - a.length);
  const lines = groups.slice(0, MAX_SHAPES).flatMap((same) => {
    const first = same[0] as Call;
    return [`${same.length} × ${shorten(shapeOf(first))}`, ...siteLines(first.site)];
  });
  const more = groups.length - MAX_SHAPES;
  return more > 0 ? [...lines, `and ${more} more`] : lines;
}
