import { useEffect, useRef, useState } from 'preact/hooks';
import type { StatusReply } from '../src/api.ts';
import { setRoles } from './colors.ts';
import { Header } from './components/header.tsx';
import { ScopeBar } from './components/scope-bar.tsx';
import { IsHeld, Revision, useStatus } from './data.ts';
import { countOf } from './format.ts';
import { focusRow, useKeys } from './keys.ts';
import { LiveView } from './live/live-view.tsx';
import { navigate, param, scopedUrl, useLocation } from './location.ts';
import { useRowHover } from './row-hover.ts';
import { Theme, useTheme } from './theme.ts';
import { TraceView } from './trace/trace-view.tsx';
import { Welcome } from './views/welcome.tsx';
import { VIEWS } from './views.ts';

const TRACE_PATH = '/trace/';
/** A range such as "last 5 minutes" moves on even when nothing arrives. */
const POLLS_PER_SLIDE = 5;

function traceIdOf(path: string): string {
  const encoded = path.slice(TRACE_PATH.length);
  try {
    return decodeURIComponent(encoded);
  } catch {
    return encoded;
  }
}

function CurrentView({ status }: { status: StatusReply }) {
  const path = location.pathname;
  const view = VIEWS.find((candidate) => candidate.path === path);
  useEffect(() => {
    document.title = `${view?.title ?? 'Trace'} · reqsight`;
  }, [view]);
  if (view && !view.Content) return <LiveView status={status} />;
  if (status.kept === 0) return <Welcome status={status} />;
  if (!view) return <TraceView key={path} traceId={traceIdOf(path)} />;
  return (
    <main key={path} class="view">
      <ScopeBar title={view.title} roles={status.roles} />
      <view.Content />
    </main>
  );
}

function focusSearch(): void {
  const focus = () => document.querySelector<HTMLElement>('input[type=search]')?.focus();
  if (!document.querySelector('input[type=search]')) navigate(scopedUrl('/search'));
  focus();
  setTimeout(focus);
}

export function App() {
  useLocation();
  const [theme, toggleTheme] = useTheme();
  const [isPaused, setPaused] = useState(false);
  const { data: status, error, tick, refresh } = useStatus();
  const revision = useRef('');
  const slide = param('last') ? Math.floor(tick / POLLS_PER_SLIDE) : 0;
  const isOverRows = useRowHover();
  const isHeld = isPaused || isOverRows;
  if (!isHeld) revision.current = `${status?.received} ${status?.kept} ${slide}`;
  setRoles(status?.roles ?? []);

  const togglePause = () => setPaused(!isPaused);
  const clear = async (): Promise<void> => {
    if (!confirm('Forget every item in memory? A saved file is not touched.')) return;
    await fetch('/api/items', { method: 'DELETE' });
    setPaused(false);
    refresh();
  };
  const toViews = VIEWS.map(({ path }, index) => [index + 1, () => navigate(scopedUrl(path))]);
  useKeys({
    ...Object.fromEntries(toViews),
    '/': focusSearch,
    j: () => focusRow(1),
    k: () => focusRow(-1),
    p: togglePause,
    t: toggleTheme,
  });

  return (
    <Theme.Provider value={theme}>
      <Header
        status={status}
        state={error ? 'Offline' : isPaused ? 'Paused' : 'Live'}
        onPause={togglePause}
        onClear={clear}
        onTheme={toggleTheme}
      />
      {error && (
        <p class="banner bad" role="alert">
          {error}
        </p>
      )}
      {status && status.evicted > 0 && (
        <p class="banner">
          Memory is full: {countOf(status.evicted, 'older item')} evicted. Figures cover the newest{' '}
          {countOf(status.kept, 'item')}.
        </p>
      )}
      <Revision.Provider value={revision.current}>
        <IsHeld.Provider value={isHeld}>
          {status && <CurrentView status={status} />}
        </IsHeld.Provider>
      </Revision.Provider>
    </Theme.Provider>
  );
}
