// The small components that every view uses to show an item.
import type { ComponentChildren } from 'preact';
import type { ItemSummary, Kind } from '../../src/api.ts';
import { roleStyle } from '../colors.ts';
import { Icon } from './icon.tsx';

export const KIND_NAMES: Record<Kind, string> = {
  request: 'Request',
  dependency: 'Dependency',
  exception: 'Exception',
  log: 'Log',
  event: 'Event',
  metric: 'Metric',
  availability: 'Availability',
  pageView: 'Page view',
  browserTiming: 'Browser timing',
  unknown: 'Unreadable',
};

export function Role({ role }: { role: string }) {
  return (
    <span class="role" style={roleStyle(role)} title={role}>
      {role}
    </span>
  );
}

type Outcome = Pick<ItemSummary, 'kind' | 'failed' | 'resultCode' | 'severity'>;

export function KindIcon({ item: { kind, failed, severity } }: { item: Outcome }) {
  const tone = failed ? 'bad' : severity === 'warning' ? 'warn' : 'muted';
  return (
    <span class={`kind ${tone}`} role="img" aria-label={KIND_NAMES[kind]} title={KIND_NAMES[kind]}>
      <Icon name={kind} />
    </span>
  );
}

export function Result({ item: { failed, resultCode, severity } }: { item: Outcome }) {
  const text = severity ?? resultCode ?? (failed ? 'failed' : undefined);
  const tone = failed ? 'bad' : severity === 'warning' ? 'warn' : '';
  return text ? <span class={`badge ${tone}`}>{text}</span> : null;
}

export function FlagMark({ item: { flags } }: { item: ItemSummary }) {
  const [first] = flags;
  if (!first) return null;
  return (
    <span class={`badge ${first.outcome === 'cut' ? 'warn' : 'bad'}`} title={first.reason}>
      <Icon name="flag" />
      {first.outcome}
    </span>
  );
}

/** Explains why there is no data to show. */
export function Notice({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="card notice">
      <h2>{title}</h2>
      <p class="muted">{children}</p>
    </div>
  );
}

export function Alert({ error }: { error: string | undefined }) {
  return error ? (
    <p class="callout bad" role="alert">
      {error}
    </p>
  ) : null;
}

/** A thin bar behind a table's figure, to compare it with the largest. */
export function Meter({ share, isBad }: { share: number; isBad?: boolean }) {
  return (
    <span class="meter">
      <span class={isBad ? 'bad' : ''} style={{ width: `${100 * (share || 0)}%` }} />
    </span>
  );
}
