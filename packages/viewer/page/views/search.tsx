import type { ComponentChildren } from 'preact';
import type { ItemSummary, ItemsReply, OperationsReply } from '../../src/api.ts';
import { Pager, Select, Tabs, TextFilter } from '../components/controls.tsx';
import { DetailPane } from '../components/detail-pane.tsx';
import { Icon } from '../components/icon.tsx';
import { Alert, FlagMark, KindIcon, Meter, Notice, Result, Role } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { countOf, formatCount, formatDuration, formatExactTime } from '../format.ts';
import { changedUrl, type Params, param, params, scope, traceUrl } from '../location.ts';

const PAGE_SIZE = 100;
const MAX_ROLES = 4;
const LISTS = [
  ['', 'Traces'],
  ['request', 'Requests'],
  ['dependency', 'Dependencies'],
  ['exception', 'Exceptions'],
  ['log', 'Logs'],
  ['event', 'Events'],
  ['all', 'All items'],
] as const;
const STATUSES = [
  ['', 'Any status'],
  ['failed', 'Failed'],
  ['ok', 'Succeeded'],
  ['2xx', '2xx'],
  ['3xx', '3xx'],
  ['4xx', '4xx'],
  ['5xx', '5xx'],
] as const;
const SORTS = [
  ['', 'Newest first'],
  ['oldest', 'Oldest first'],
  ['slowest', 'Slowest first'],
] as const;
/** Links from other views set these filters. They have no input, only a chip that removes them. */
const EXACT_FILTERS = ['name', 'target', 'problem', 'flag', 'traceId'];
const INPUTS = ['q', 'status', 'minDuration', 'maxDuration', 'sort', 'offset'];

interface ResultsProps {
  total: number | undefined;
  error: string | undefined;
  noun: string;
  columns: [string, string];
  children: ComponentChildren;
}

function Results({ total, error, noun, columns, children }: ResultsProps) {
  if (total === undefined) return <Alert error={error} />;
  if (total === 0) {
    return (
      <Notice title={`No ${noun} matches`}>
        One item must match every word and filter. Put quotes around a phrase, or around text with
        “=” in it.
      </Notice>
    );
  }
  return (
    <>
      <div class="card">
        <table>
          <thead>
            <tr>
              <th class="wide-only">Time</th>
              <th class="main">{countOf(total, noun)}</th>
              <th class="wide-only">{columns[0]}</th>
              <th>{columns[1]}</th>
              <th class="number metered">Duration</th>
            </tr>
          </thead>
          <tbody>{children}</tbody>
        </table>
      </div>
      <Pager total={total} size={PAGE_SIZE} noun={`${noun}s`} />
    </>
  );
}

function Traces({ filters }: { filters: Params }) {
  const { data, error } = useApi<OperationsReply>('operations', filters);
  const operations = data?.operations ?? [];
  const longest = Math.max(...operations.map(({ duration }) => duration));
  return (
    <Results total={data?.total} error={error} noun="trace" columns={['Services', 'Items']}>
      {operations.map(({ traceId, name, time, duration, roles, itemCount, failedCount }) => (
        <tr key={traceId}>
          <td class="muted wide-only">{formatExactTime(time)}</td>
          <td class="main" title={name}>
            <a href={traceUrl(traceId)}>{name}</a> <code class="muted">{traceId.slice(0, 7)}</code>
          </td>
          <td class="wide-only roles">
            {roles.slice(0, MAX_ROLES).map((role) => (
              <Role key={role} role={role} />
            ))}
            {roles.length > MAX_ROLES && <span class="muted">+{roles.length - MAX_ROLES}</span>}
          </td>
          <td>
            {formatCount(itemCount)}{' '}
            {failedCount > 0 && <span class="badge bad">{formatCount(failedCount)} failed</span>}
          </td>
          <td class="number">
            {formatDuration(duration)}
            <Meter share={duration / longest} isBad={failedCount > 0} />
          </td>
        </tr>
      ))}
    </Results>
  );
}

/** An item opens in its trace or, if it has none, beside the list that it is in. */
export function itemUrl({ id, traceId }: ItemSummary): string {
  return traceId ? traceUrl(traceId, id) : changedUrl({ item: id });
}

function Items({ filters }: { filters: Params }) {
  const { data, error } = useApi<ItemsReply>('items', filters);
  const items = data?.items ?? [];
  const longest = Math.max(...items.map(({ duration = 0 }) => duration));
  return (
    <Results total={data?.total} error={error} noun="item" columns={['Service', 'Result']}>
      {items.map((item) => (
        <tr key={item.id}>
          <td class="muted wide-only">{formatExactTime(item.time)}</td>
          <td class="main" title={item.name}>
            <KindIcon item={item} /> <a href={itemUrl(item)}>{item.name}</a>{' '}
            <span class="muted">{item.target}</span>
          </td>
          <td class="wide-only">
            <Role role={item.role} />
          </td>
          <td>
            <Result item={item} /> <FlagMark item={item} />
          </td>
          <td class="number">
            {item.duration !== undefined && (
              <>
                {formatDuration(item.duration)}
                <Meter share={item.duration / longest} isBad={item.failed} />
              </>
            )}
          </td>
        </tr>
      ))}
    </Results>
  );
}

export function Search() {
  const kind = param('kind');
  const item = param('item');
  const filters = { ...scope(), ...params(...INPUTS, ...EXACT_FILTERS), limit: PAGE_SIZE };
  // Built-in metrics would bury the rest, so they are listed only when asked for.
  const ofAnyKind = { ...filters, builtIn: param('q') || param('flag') ? undefined : 'false' };
  return (
    <>
      <div class="line wrap filters">
        <TextFilter name="q" label="Search" placeholder="Text, a trace id, or tenant=acme" isMain />
        <Select name="status" label="Status" choices={STATUSES} />
        <TextFilter name="minDuration" label="Least duration" placeholder="Min, as 100ms" />
        <TextFilter name="maxDuration" label="Most duration" placeholder="Max, as 1.5s" />
        <Select name="sort" label="Order" choices={SORTS} />
      </div>
      <div class="line wrap">
        <Tabs name="kind" label="What to list" choices={LISTS} />
        {EXACT_FILTERS.filter(param).map((name) => (
          <a key={name} class="chip" href={changedUrl({ [name]: '' })} title="Remove this filter">
            <span>
              {name}: {param(name)}
            </span>
            <Icon name="close" />
          </a>
        ))}
      </div>
      {kind ? (
        <Items filters={kind === 'all' ? ofAnyKind : { ...filters, kind }} />
      ) : (
        <Traces filters={filters} />
      )}
      {item && <DetailPane id={item} />}
    </>
  );
}
