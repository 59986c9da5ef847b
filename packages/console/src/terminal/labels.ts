import { shapeOf } from '@reqsight/findings';
import type { DependencyItem, Item, RequestItem, Severity } from '@reqsight/telemetry';
import type { Screen, Span, Style } from './screen.ts';

/** How an item is named on a line: a short tag for its kind, and its own text. */
export interface Label {
  readonly tag: Span;
  readonly text: string;
  /** Less important, so it comes last and is cut first. */
  readonly detail?: string;
}

const MAX_DETAIL_FIELDS = 8;

const SEVERITY_TAGS: Readonly<Record<Severity, Span>> = {
  verbose: ['debug', 'dim'],
  information: ['info', 'dim'],
  warning: ['warn', 'yellow'],
  error: ['error', 'red'],
  critical: ['fatal', 'red'],
};

const TYPE_TAGS: Readonly<Record<string, string>> = {
  postgresql: 'pg',
  mongodb: 'mongo',
  inproc: 'step',
};

function callTag({ type = '', operationKind }: DependencyItem): Span {
  const word = /\w+/.exec(type)?.[0].toLowerCase() ?? 'call';
  const text = Object.hasOwn(TYPE_TAGS, word) ? (TYPE_TAGS[word] ?? word) : word.slice(0, 8);
  if (operationKind === 'internal') return [text, 'dim'];
  return [text, text === 'http' || text === 'grpc' ? 'magenta' : 'blue'];
}

function callText({ name, data, method, type }: DependencyItem): string {
  if (!data) return name;
  if (/^https?:\/\//.test(data)) return method ? `${method} ${data.replace(/^\w+:../, '')}` : name;
  return type === 'Queue Message' ? `${name} ${data}` : data.slice(0, 500).replace(/\s+/g, ' ');
}

/** The text that calls have in common if they differ only in their values. */
export function sharedText(item: DependencyItem): string {
  const host = item.method && /^https?:\/\/([^/]*)/.exec(item.data ?? '')?.[1];
  return host ? shapeOf(item).replace(' /', () => ` ${host}/`) : shapeOf(item);
}

function fieldsOf({ properties, measurements }: Item): string {
  return Object.entries({ ...properties, ...measurements })
    .slice(0, MAX_DETAIL_FIELDS)
    .map(([key, value]) => `${key}=${value}`)
    .join(' ');
}

export function labelOf(item: Item): Label {
  if (item.kind === 'dependency') return { tag: callTag(item), text: callText(item) };
  const detail = fieldsOf(item);
  switch (item.kind) {
    case 'trace':
      return { tag: SEVERITY_TAGS[item.severity], text: item.message, detail };
    case 'exception':
      return { tag: SEVERITY_TAGS[item.severity], text: String(item.properties.message ?? '') };
    case 'metric': {
      const value = Number(item.value.toPrecision(12));
      const sum = (item.count ?? 1) > 1 ? ` (sum of ${item.count})` : '';
      return { tag: ['metric', 'dim'], text: `${item.name} ${value}${sum}`, detail };
    }
    case 'availability':
      return { tag: ['check', item.success ? 'green' : 'red'], text: item.name, detail };
    case 'pageView':
      return { tag: ['page', 'dim'], text: item.name, detail };
    default:
      return { tag: [item.kind, 'dim'], text: item.name, detail };
  }
}

/** Why a call did not succeed, in a word. */
export function outcomeOf(item: Item): Span | undefined {
  if (item.kind === 'dependency' && item.canceled) return ['canceled', 'yellow'];
  if (!('success' in item) || item.success) return undefined;
  if (item.kind === 'availability') return ['failed', 'red'];
  const hasCode = item.resultCode !== '0' && item.resultCode !== '1';
  return [hasCode ? item.resultCode : (item.errorType ?? 'failed'), 'red'];
}

/** The HTTP status, or a mark for work that has none. */
export function statusOf(item: RequestItem | DependencyItem, { glyphs }: Screen): Span {
  const { resultCode, success } = item;
  const style: Style = /^4\d\d$/.test(resultCode) ? 'yellow' : success ? 'green' : 'red';
  if (/^\d{3}$/.test(resultCode)) return [resultCode, style];
  return [(success ? glyphs.passed : glyphs.failed).padStart(2).padEnd(3), style];
}
