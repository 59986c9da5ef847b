// The URL is the page's state: the view is its path, and the filters are its query.
import { useState } from 'preact/hooks';
import { useWindowEvent } from './window-event.ts';

export type Params = Record<string, string | number | undefined>;

const TIME_PARAMS = ['last', 'from', 'to'];

export function param(name: string): string | undefined {
  return new URLSearchParams(location.search).get(name) || undefined;
}

export function params(...names: string[]): Params {
  return Object.fromEntries(names.map((name) => [name, param(name)]));
}

export function urlOf(path: string, values: Params = {}): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== '');
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return query.size > 0 ? `${path}?${query}` : path;
}

/** The time range and the service, which follow the user from view to view. */
export function scope(): Params {
  return params(...TIME_PARAMS, 'role');
}

export function scopedUrl(path: string, values: Params = {}): string {
  return urlOf(path, { ...scope(), ...values });
}

export function traceUrl(traceId: string, item?: number): string {
  return scopedUrl(`/trace/${encodeURIComponent(traceId)}`, { item });
}

/** Returns this view's URL with some parameters changed. Paging is reset unless `item` changes. */
export function changedUrl(changes: Params): string {
  const current = Object.fromEntries(new URLSearchParams(location.search));
  const offset = 'item' in changes ? current.offset : undefined;
  return urlOf(location.pathname, { ...current, offset, ...changes });
}

export function navigate(url: string, method: 'pushState' | 'replaceState' = 'pushState'): void {
  history[method](null, '', url);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** Changes parameters without adding a step to the history. */
export function replaceParams(changes: Params): void {
  navigate(changedUrl(changes), 'replaceState');
}

export function zoomTo(from: number, to: number): void {
  navigate(changedUrl({ last: undefined, from: Math.floor(from), to: Math.ceil(to) }));
}

/** A click on a table row follows the row's first link. */
function followLink(event: MouseEvent): void {
  const { target, ctrlKey, metaKey, shiftKey, altKey } = event;
  if (!(target instanceof Element) || ctrlKey || metaKey || shiftKey || altKey) return;
  const row = getSelection()?.isCollapsed ? target.closest('tbody tr') : undefined;
  const href = (target.closest('a') ?? row?.querySelector('a'))?.getAttribute('href');
  if (!href?.startsWith('/')) return;
  event.preventDefault();
  navigate(href);
}

/** Renders again whenever the URL changes, and keeps links from reloading the page. */
export function useLocation(): void {
  const [, setUrl] = useState(location.href);
  useWindowEvent('popstate', () => setUrl(location.href));
  useWindowEvent('click', followLink);
}
