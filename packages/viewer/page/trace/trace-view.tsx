import { useMemo, useState } from 'preact/hooks';
import type { TraceFindingsReply, TraceReply } from '../../src/api.ts';
import { CopyButton } from '../components/copy.tsx';
import { DetailPane } from '../components/detail-pane.tsx';
import { Notice, Role } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { countOf, formatCount, formatDuration, formatExactTime } from '../format.ts';
import { useKeys } from '../keys.ts';
import { param, replaceParams } from '../location.ts';
import { FindingList, findingsByItem } from './findings.tsx';
import { matchesText, nextRow, revealRow, type TreeRow, treeOf, unfoldedRows } from './tree.ts';
import { type Span, Waterfall } from './waterfall.tsx';

const PAGE_ROWS = 20;
const MAX_ROLES = 12;
const NO_FINDINGS: TraceFindingsReply = { findings: [], leftOut: 0 };

function Heading({ trace }: { trace: TraceReply }) {
  const { name, time, duration, itemCount, failedCount, roles, traceId } = trace;
  return (
    <div class="heading">
      <div class="line">
        <h1 title={name}>{name}</h1>
        {failedCount > 0 && <span class="badge bad">{formatCount(failedCount)} failed</span>}
      </div>
      <div class="line wrap facts">
        <b>{formatDuration(duration)}</b>
        <span class="muted">{formatExactTime(time)}</span>
        <span class="muted">{countOf(itemCount, 'item')}</span>
        {roles.slice(0, MAX_ROLES).map((role) => (
          <Role key={role} role={role} />
        ))}
        <code class="muted wide-only">{traceId}</code>
      </div>
    </div>
  );
}

function Trace({ trace, found }: { trace: TraceReply; found: TraceFindingsReply }) {
  const findings = useMemo(() => findingsByItem(found.findings), [found]);
  const tree = useMemo(() => treeOf(trace.rows), [trace]);
  const [folded, setFolded] = useState<ReadonlySet<string>>(new Set());
  const [searchText, setSearchText] = useState('');
  const [zoom, setZoom] = useState<Span>();
  const rows = useMemo(() => unfoldedRows(tree, folded), [tree, folded]);
  const foundCount = useMemo(
    () => tree.filter((row) => matchesText(row, searchText)).length,
    [tree, searchText],
  );
  const selectedKey = param('item');
  const selected = tree.find(({ key }) => key === selectedKey);
  const span = selected?.item;

  const select = (row: TreeRow | undefined): void => {
    if (!row) return;
    setFolded(revealRow(row, folded));
    replaceParams({ item: row.key });
  };
  const move = (step: number) => () => {
    const at = selected ? rows.indexOf(selected) : -1;
    select(rows[Math.min(Math.max(at + step, 0), rows.length - 1)]);
  };
  const toggle = ({ key }: TreeRow): void => {
    const next = new Set(folded);
    if (!next.delete(key)) next.add(key);
    setFolded(next);
  };
  const foldAll = (): void => {
    const parents = tree.filter(({ depth, descendants }) => depth > 0 && descendants > 0);
    setFolded(new Set(folded.size > 0 ? [] : parents.map(({ key }) => key)));
  };
  const nextFailure = () => select(nextRow(tree, selected, ({ item }) => item?.failed === true));
  const nextFound = () => select(nextRow(tree, selected, (row) => matchesText(row, searchText)));
  const toggleZoom = () =>
    setZoom(!zoom && span?.duration ? { time: span.time, duration: span.duration } : undefined);
  const isOpen = selected && selected.descendants > 0 && !folded.has(selected.key);

  useKeys({
    ArrowDown: move(1),
    ArrowUp: move(-1),
    j: move(1),
    k: move(-1),
    PageDown: move(PAGE_ROWS),
    PageUp: move(-PAGE_ROWS),
    Home: move(-rows.length),
    End: move(rows.length),
    ArrowLeft: () => (isOpen ? toggle(selected) : select(selected?.parent)),
    ArrowRight: () => (selected && folded.has(selected.key) ? toggle(selected) : move(1)()),
    e: nextFailure,
    z: toggleZoom,
  });

  return (
    <main class="trace">
      <div class="view">
        <Heading trace={trace} />
        <FindingList
          reply={found}
          selectedId={span?.id}
          onSelect={(id) => select(tree.find(({ item }) => item?.id === id))}
        />
        <div class="line wrap filters">
          <input
            type="search"
            aria-label="Find in this trace"
            placeholder="Find in this trace"
            spellcheck={false}
            value={searchText}
            onInput={({ currentTarget }) => setSearchText(currentTarget.value)}
            onKeyDown={({ key }) => key === 'Enter' && nextFound()}
          />
          {searchText && <span class="muted">{formatCount(foundCount)} found</span>}
          <button type="button" disabled={trace.failedCount === 0} onClick={nextFailure}>
            Next failure
          </button>
          <button type="button" disabled={!zoom && !span?.duration} onClick={toggleZoom}>
            {zoom ? 'Zoom out' : 'Zoom to span'}
          </button>
          <button type="button" onClick={foldAll}>
            {folded.size > 0 ? 'Unfold all' : 'Fold all'}
          </button>
          <span class="wide-only">
            <CopyButton text={trace.traceId} label="Copy id" />
          </span>
        </div>
        <Waterfall
          rows={rows}
          origin={trace.time}
          range={zoom ?? trace}
          selected={selected}
          folded={folded}
          searchText={searchText}
          findings={findings}
          onSelect={select}
          onFold={toggle}
        />
        {selected && !span && (
          <p class="callout warn">
            The items below it name this parent, which is not here. It may still be running, come
            from a service that reports elsewhere, or have been sampled out or evicted.
          </p>
        )}
      </div>
      {span && <DetailPane id={String(span.id)} isInTrace />}
    </main>
  );
}

export function TraceView({ traceId }: { traceId: string }) {
  const id = encodeURIComponent(traceId);
  const { data, error } = useApi<TraceReply>(`operations/${id}`);
  const found = useApi<TraceFindingsReply>(`findings/${id}`);
  // Waiting for both keeps the waterfall from moving down under the pointer.
  if (data && (found.data || found.error))
    return <Trace trace={data} found={found.data ?? NO_FINDINGS} />;
  return (
    <main class="view">{error && <Notice title={`No trace ${traceId}`}>{error}</Notice>}</main>
  );
}
