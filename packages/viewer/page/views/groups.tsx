// The two views that list items by what they have in common.
import type { GroupsReply, ItemGroup, Kind } from '../../src/api.ts';
import { Pager } from '../components/controls.tsx';
import { DetailPane } from '../components/detail-pane.tsx';
import { Alert, KindIcon, Notice, Role } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { formatCount, formatTime } from '../format.ts';
import { param, params, scope, scopedUrl } from '../location.ts';
import { itemUrl } from './search.tsx';

const PAGE_SIZE = 200;
const FAILURE_SECTIONS: [Kind, string][] = [
  ['exception', 'Exceptions'],
  ['request', 'Failed requests'],
  ['dependency', 'Failed dependencies'],
  ['availability', 'Failed availability tests'],
];

function Sparkline({ buckets }: { buckets: readonly number[] }) {
  const most = Math.max(...buckets);
  return (
    <span class="sparkline" aria-hidden="true">
      {buckets.map((count) => (
        <span class={count > 0 ? 'some' : ''} style={{ height: `${(100 * count) / most}%` }} />
      ))}
    </span>
  );
}

interface GroupTableProps {
  title: string;
  groups: readonly ItemGroup[];
  /** The search parameter that lists the items of a group. */
  filter: 'problem' | 'flag';
}

function GroupTable({ title: heading, groups, filter }: GroupTableProps) {
  if (groups.length === 0) return null;
  return (
    <section class="card" aria-label={heading}>
      <table class="groups">
        <thead>
          <tr>
            <th class="main">{heading}</th>
            <th class="wide-only">Service</th>
            <th class="wide-only">Over time</th>
            <th class="wide-only">First</th>
            <th class="wide-only">Latest</th>
            <th class="number">Count</th>
          </tr>
        </thead>
        <tbody>
          {groups.map(({ title, count, firstTime, latest, buckets }) => {
            const { role, kind, name } = latest;
            return (
              <tr key={`${role}\n${kind}\n${title}`}>
                <td class="main" title={title}>
                  <KindIcon item={latest} /> <a href={itemUrl(latest)}>{title}</a>
                  {(filter === 'flag' || kind === 'exception') && <small>{name}</small>}
                </td>
                <td class="wide-only">
                  <Role role={role} />
                </td>
                <td class="wide-only">
                  <Sparkline buckets={buckets} />
                </td>
                <td class="muted wide-only">{formatTime(firstTime)}</td>
                <td class="muted wide-only">{formatTime(latest.time)}</td>
                <td class="number">
                  <a
                    class="count"
                    title="List them all"
                    href={scopedUrl('/search', { kind, role, [filter]: title })}
                  >
                    {formatCount(count)}
                  </a>
                </td>
              </tr>
            );
          })}
        </tbody>
      </table>
    </section>
  );
}

function useGroups(path: string) {
  const filters = { ...scope(), ...params('offset'), limit: PAGE_SIZE };
  const { data, error } = useApi<GroupsReply>(path, filters);
  const item = param('item');
  const footer = (
    <>
      <Alert error={error} />
      <Pager total={data?.total ?? 0} size={PAGE_SIZE} noun="groups" />
      {item && <DetailPane id={item} />}
    </>
  );
  return { groups: data?.groups ?? [], isEmpty: data?.total === 0, footer };
}

export function Failures() {
  const { groups, isEmpty, footer } = useGroups('failures');
  return (
    <>
      {isEmpty && (
        <Notice title="No failures in this range">
          Exceptions, failed requests and failed dependencies appear here, grouped by problem.
        </Notice>
      )}
      {FAILURE_SECTIONS.map(([kind, title]) => (
        <GroupTable
          key={kind}
          title={title}
          filter="problem"
          groups={groups.filter(({ latest }) => latest.kind === kind)}
        />
      ))}
      {footer}
    </>
  );
}

export function Flags() {
  const { groups, isEmpty, footer } = useGroups('flags');
  const having = (outcome: string) =>
    groups.filter(({ title, latest }) =>
      latest.flags.some((flag) => flag.reason === title && flag.outcome === outcome),
    );
  return (
    <>
      {isEmpty && (
        <Notice title="Every item fits the schema">
          An item that Application Insights would reject or cut appears here, with the reason.
        </Notice>
      )}
      <GroupTable
        title="Application Insights would reject"
        filter="flag"
        groups={having('rejected')}
      />
      <GroupTable title="Application Insights would cut" filter="flag" groups={having('cut')} />
      {footer}
    </>
  );
}
