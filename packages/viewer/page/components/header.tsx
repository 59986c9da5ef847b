import { useRef } from 'preact/hooks';
import type { StatusReply } from '../../src/api.ts';
import { countOf, formatNumber } from '../format.ts';
import { useKeys } from '../keys.ts';
import { scopedUrl } from '../location.ts';
import { VIEWS } from '../views.ts';
import { CodeLine } from './copy.tsx';
import { IconButton } from './icon.tsx';

interface HeaderProps {
  status: StatusReply | undefined;
  state: 'Live' | 'Paused' | 'Offline';
  onPause: () => void;
  onClear: () => void;
  onTheme: () => void;
}

const SHORTCUTS = [
  [`1 – ${VIEWS.length}`, 'Go to a view'],
  ['/', 'Search, or find in a trace'],
  ['j k', 'Next or previous row; Enter opens it'],
  ['↑ ↓ ← →', 'Move through a trace, fold and unfold'],
  ['e', 'Next failure in a trace'],
  ['z', 'Zoom to the selected span, and back'],
  ['Esc', 'Close the detail pane'],
  ['p', 'Pause or resume'],
  ['t', 'Light or dark'],
];

export function Header({ status, state, onPause, onClear, onTheme }: HeaderProps) {
  const help = useRef<HTMLDialogElement>(null);
  const showHelp = () => help.current?.showModal();
  useKeys({ '?': showHelp });
  const current = location.pathname.startsWith('/trace/') ? '/search' : location.pathname;
  return (
    <header class="top">
      <a class="brand" href="/">
        <img src="/icon.svg" alt="" />
        reqsight
      </a>
      <nav aria-label="Views">
        {VIEWS.map(({ path, title }) => (
          <a key={path} href={scopedUrl(path)} aria-current={path === current ? 'page' : undefined}>
            {title}
            {path === '/flags' && status && status.flagged > 0 && (
              <span class="badge warn">{formatNumber(status.flagged)}</span>
            )}
          </a>
        ))}
      </nav>
      <div class="tools">
        {status && <span class="muted wide-only">{countOf(status.kept, 'item')}</span>}
        <button type="button" class={`state ${state}`} title="Pause or resume" onClick={onPause}>
          {state}
        </button>
        <IconButton name="clear" label="Clear all items" onClick={onClear} />
        <IconButton name="theme" label="Light or dark" onClick={onTheme} />
        <IconButton name="unknown" label="Help" onClick={showHelp} />
      </div>
      <dialog ref={help} aria-label="Help">
        <div class="line">
          <h2 class="grow">Sending telemetry</h2>
          <IconButton name="close" label="Close" onClick={() => help.current?.close()} />
        </div>
        {status && <CodeLine text={status.environmentLine} />}
        {status && <CodeLine text={status.otlpEnvironmentLine} />}
        <h2>Keys</h2>
        <dl>
          {SHORTCUTS.map(([keys, action]) => (
            <div key={keys}>
              <dt>
                <kbd>{keys}</kbd>
              </dt>
              <dd>{action}</dd>
            </div>
          ))}
        </dl>
      </dialog>
    </header>
  );
}
