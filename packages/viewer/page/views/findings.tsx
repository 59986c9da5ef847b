import type { FindingGroup, FindingsReply, RouteFindings } from '../../src/api.ts';
import { Pager } from '../components/controls.tsx';
import { Evidence } from '../components/finding.tsx';
import { Alert, Meter, Notice, Role } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { formatCount, formatDuration } from '../format.ts';
import { params, scope, scopedUrl, traceUrl } from '../location.ts';

const PAGE_SIZE = 50;

interface RouteProps {
  route: RouteFindings;
  /** The cost that fills a meter. */
  most: number;
}

function Row({ finding, route, most }: RouteProps & { finding: FindingGroup }) {
  const { title, message, advice, count, cost, costliest } = finding;
  return (
    <tr>
      <td class="main">
        <a href={traceUrl(costliest.traceId ?? '')} title={advice}>
          <span class="badge warn">{title}</span> {message}
        </a>
        <Evidence finding={finding} />
      </td>
      <td class="number wide-only">
        {formatCount(count)} <span class="muted">of {formatCount(route.count)}</span>
      </td>
      <td class="number wide-only">{formatDuration(cost / count)}</td>
      <td class="number">
        <b>{formatDuration(cost)}</b>
        <Meter share={cost / most} />
      </td>
    </tr>
  );
}

function Route({ route, most }: RouteProps) {
  const { role, name, findings } = route;
  return (
    <section class="card" aria-label={name}>
      <table class="findings">
        <thead>
          <tr>
            <th class="main" title={name}>
              <a href={scopedUrl('/search', { role, name, sort: 'slowest' })}>{name}</a>
              <Role role={role} />
            </th>
            <th class="number wide-only">Requests</th>
            <th class="number wide-only">Cost of each</th>
            <th class="number metered">In all</th>
          </tr>
        </thead>
        <tbody>
          {findings.map((finding) => (
            <Row
              key={`${finding.kind} ${finding.shape}`}
              finding={finding}
              route={route}
              most={most}
            />
          ))}
        </tbody>
      </table>
    </section>
  );
}

export function Findings() {
  const filters = { ...scope(), ...params('offset'), limit: PAGE_SIZE };
  const { data, error } = useApi<FindingsReply>('findings', filters);
  const routes = data?.routes ?? [];
  const most = Math.max(...routes.map(({ findings }) => findings[0]?.cost ?? 0));
  return (
    <>
      <Alert error={error} />
      {data?.total === 0 && (
        <Notice title="No findings in this range">
          N+1 queries, duplicate calls, waits and other causes of slow requests appear here by
          route, costliest first.
        </Notice>
      )}
      {routes.map((route) => (
        <Route key={`${route.role}\n${route.name}`} route={route} most={most} />
      ))}
      <Pager total={data?.total ?? 0} size={PAGE_SIZE} noun="routes" />
    </>
  );
}
