import type { Finding } from '@reqsight/findings';
import { locationLine } from './error-lines.ts';
import type { Line, Screen } from './screen.ts';
import { formatDuration, wrap } from './text.ts';
import { DURATION_WIDTH } from './waterfall.ts';

const MAX_SENTENCE_LINES = 4;

/** What was seen and its cost, then the call, its line in the app, and what to try. */
export function findingLines(finding: Finding, screen: Screen, width: number): Line[] {
  const { title, message, advice, shape, site, costMs } = finding;
  const heading = `${screen.glyphs.finding} ${title}`;
  const cost = costMs > 0 ? formatDuration(costMs) : '';
  const isShort = heading.length + message.length + DURATION_WIDTH + 3 <= width;
  const sentence = (text: string, style?: 'dim'): Line[] =>
    wrap(text, width - 2, MAX_SENTENCE_LINES).map((line) => ({ left: [[`  ${line}`, style]] }));
  return [
    { left: [[heading, 'yellow'], [isShort ? `  ${message}` : '']], right: [[cost, 'yellow']] },
    ...(isShort ? [] : sentence(message)),
    ...(shape ? [{ left: [[`  ${shape}`]] } as const] : []),
    ...(site ? [locationLine(site, screen, width)] : []),
    ...sentence(advice, 'dim'),
  ];
}
