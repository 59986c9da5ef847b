import type { Finding } from '@reqsight/findings';
import type { DependencyItem, ExceptionItem, Item, RequestItem } from '@reqsight/telemetry';
import { describeError, errorLines } from './error-lines.ts';
import { findingLines } from './finding-lines.ts';
import { labelOf, outcomeOf, statusOf } from './labels.ts';
import type { Line, Screen, Span, Style } from './screen.ts';
import type { Gist } from './summary.ts';
import { formatClock, formatDuration, plural, wrap } from './text.ts';
import { DURATION_WIDTH, type Period, waterfallLines } from './waterfall.ts';

const MAX_ERRORS = 3;
const MAX_FINDINGS = 3;
const MAX_MESSAGE_LINES = 20;
/** The columns of a status and its space, which the gutter takes on the lines below. */
const INDENT = 4;

/** One heading and the lines below it. They are made only if it is printed. */
export interface Block {
  readonly gist: Gist;
  lines(): Line[];
}

const isException = (item: Item): item is ExceptionItem => item.kind === 'exception';
const isError = (item: Item): boolean =>
  'severity' in item && (item.severity === 'error' || item.severity === 'critical');

/** Draws `body` below its heading, along a line in the colour of the status. */
export function withGutter([heading, ...body]: Line[], screen: Screen, style?: Style): Line[] {
  const bare = ` ${screen.glyphs.gutter}`;
  const indented = body.map(({ left, right }): Line => {
    const gutter = left.length > 0 ? bare.padEnd(INDENT) : bare;
    return { left: [[gutter, style ?? 'dim'], ...left], right };
  });
  return heading ? [heading, ...indented] : [];
}

function timeColumns(time: number, duration: number | undefined, { width }: Screen): Span[] {
  const took = duration === undefined ? '' : formatDuration(duration);
  if (width < 55) return [[took]];
  return [[formatClock(time), 'dim'], [took.padStart(DURATION_WIDTH + 1)]];
}

/** The same error may have been thrown at each turn of a loop, and is shown once. */
function errorSections(errors: readonly ExceptionItem[], screen: Screen): Line[][] {
  const distinct = new Map<string, { error: ExceptionItem; count: number }>();
  for (const error of errors) {
    const key = error.exceptions.map(describeError).join();
    const entry = distinct.get(key) ?? { error, count: 0 };
    entry.count++;
    distinct.set(key, entry);
  }
  // The last error is the likeliest to have ended the operation.
  const sections = [...distinct.values()].slice(-MAX_ERRORS).map(({ error, count }): Line[] => {
    const { tag, text } = labelOf(error);
    const logged: Line[] = text ? [{ left: [[`${tag[0]} `, tag[1]], [text]] }] : [];
    const repeats: Line[] = count > 1 ? [{ left: [[`  ${plural(count, 'time')}`, 'dim']] }] : [];
    return [...logged, ...errorLines(error, screen, screen.width - INDENT), ...repeats];
  });
  const rest = distinct.size - MAX_ERRORS;
  const note = `${screen.glyphs.more} ${plural(rest, 'earlier error')}`;
  return rest > 0 ? [[{ left: [[note, 'dim']] }], ...sections] : sections;
}

function findingSections(findings: readonly Finding[], screen: Screen): Line[][] {
  const shown = findings.slice(0, MAX_FINDINGS);
  const sections = shown.map((finding) => findingLines(finding, screen, screen.width - INDENT));
  const rest = findings.length - shown.length;
  const note = `${screen.glyphs.more} and ${plural(rest, 'smaller finding')}`;
  return rest > 0 ? [...sections, [{ left: [[note, 'dim']] }]] : sections;
}

function bodyLines(
  items: readonly Item[],
  period: Period,
  screen: Screen,
  findings: readonly Finding[] = [],
): Line[] {
  const others = items.filter((item) => !isException(item));
  return [
    waterfallLines(others, period, screen),
    ...errorSections(items.filter(isException), screen),
    ...findingSections(findings, screen),
  ]
    .filter((section) => section.length > 0)
    .flatMap((section, index) => (index > 0 ? [{ left: [] }, ...section] : section));
}

/** The last error among the items, and what tells it from other errors whatever its message. */
function lastError(items: readonly Item[]): { problem?: Span; errorKey: string } {
  const [detail] = items.findLast(isException)?.exceptions ?? [];
  if (detail === undefined) return { errorKey: '' };
  const frame = detail.frames.find(({ isLibrary }) => !isLibrary);
  const errorKey = `${detail.typeName} ${frame?.fileName} ${frame?.line}`;
  return { problem: [describeError(detail), 'red'], errorKey };
}

/** The path and query, unless the name has them already. */
function pathOf(item: RequestItem | DependencyItem): string {
  const url = item.kind === 'request' ? item.url : undefined;
  const path = url?.replace(/^\w+:\/\/[^/]*/, '') ?? '';
  return item.name.endsWith(` ${path}`) ? '' : path;
}

interface Finished {
  readonly own: RequestItem | DependencyItem;
  readonly items: readonly Item[];
  readonly findings: readonly Finding[];
}

/** A finished request, job or message, and all that happened in it. */
export function operationBlock({ own, items, findings }: Finished, screen: Screen): Block {
  const status = statusOf(own, screen);
  const title: Span[] = [status, [' '], [own.name, 'bold']];
  const { problem, errorKey } = lastError(items);
  const [costliest] = findings;
  const gist: Gist = {
    key: `${status[0]} ${own.name} ${errorKey || costliest?.kind}`,
    isRequest: own.kind === 'request' && own.method !== undefined,
    hasFailed: !own.success,
    title,
    problem: problem ?? (costliest && [`${screen.glyphs.finding} ${costliest.title}`, 'yellow']),
    duration: own.duration,
  };
  const lines = (): Line[] => {
    const path = pathOf(own);
    // Without a status or an error below, nothing else would say why it failed.
    const outcome = problem || status[0] === own.resultCode ? undefined : outcomeOf(own);
    const left: Span[] = [...title, [outcome ? `  ${outcome[0]}` : '', 'red']];
    const heading: Line = {
      left: [...left, [path && `  ${path}`, 'dim']],
      right: timeColumns(own.time, own.duration, screen),
    };
    const style = status[1] === 'green' ? 'dim' : status[1];
    return withGutter([heading, ...bodyLines(items, own, screen, findings)], screen, style);
  };
  return { gist, lines };
}

/** Items that are shown apart from their operation. `note` says why, as in `still running`. */
export function partBlock(
  { name, note }: { name: string; note: string },
  items: readonly Item[],
  screen: Screen,
): Block {
  const mark: Span = [`${screen.glyphs.more.padStart(2).padEnd(3)} `, 'dim'];
  const title: Span[] = [mark, [name, 'bold'], [name ? `  ${note}` : note, 'dim']];
  const { problem, errorKey } = lastError(items);
  const hasFailed = items.some((item) => isError(item) || outcomeOf(item)?.[1] === 'red');
  const key = `${name} ${note} ${hasFailed} ${errorKey}`;
  const lines = (): Line[] => {
    const time = items.reduce((first, item) => Math.min(first, item.time), Infinity);
    const ends = items.map((item) => item.time + ('duration' in item ? item.duration : 0));
    const period = { time, duration: ends.reduce((last, end) => Math.max(last, end)) - time };
    const heading = { left: title, right: timeColumns(time, undefined, screen) };
    const body = bodyLines(items, period, screen);
    return withGutter([heading, ...body], screen, hasFailed ? 'red' : 'dim');
  };
  return { gist: { key, isRequest: false, hasFailed, title, problem, duration: undefined }, lines };
}

/** A call, log line, event, metric or error outside any operation. */
export function itemBlock(item: Item, screen: Screen): Block {
  if (item.kind === 'request')
    return operationBlock({ own: item, items: [], findings: [] }, screen);
  if (isException(item)) {
    const note = item.properties.origin ? `${item.properties.origin}` : 'outside any request';
    return partBlock({ name: item.operationName ?? '', note }, [item], screen);
  }
  const { tag, text, detail } = labelOf(item);
  const outcome = outcomeOf(item);
  const start: Span[] = [
    [`${screen.glyphs.separator.padStart(2).padEnd(3)} `, 'dim'],
    [`${tag[0]} `, tag[1]],
    outcome ? [`${outcome[0]} `, outcome[1]] : [''],
  ];
  const duration = 'duration' in item ? item.duration : undefined;
  const gist: Gist = {
    key: `${tag[0]} ${outcome?.[0]} ${'name' in item ? item.name : text.replace(/\d+/g, '')}`,
    isRequest: false,
    hasFailed: isError(item) || outcome?.[1] === 'red',
    title: [...start, ['name' in item ? item.name : text]],
    problem: undefined,
    duration,
  };
  const lines = (): Line[] => {
    const right = timeColumns(item.time, duration, screen);
    const room = screen.width - [...start, ...right].reduce((sum, [{ length }]) => sum + length, 1);
    // A message is all that its item has to say, so it is wrapped instead of cut.
    const [first = '', ...rest] =
      item.kind === 'trace' ? wrap(text, room, MAX_MESSAGE_LINES) : [text];
    const heading: Line = {
      left: [...start, [first], [detail ? `  ${detail}` : '', 'dim']],
      right,
    };
    return withGutter([heading, ...rest.map((line): Line => ({ left: [[line]] }))], screen);
  };
  return { gist, lines };
}
