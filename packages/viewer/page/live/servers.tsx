import type { LiveServer } from '../../src/live/api.ts';
import { Role } from '../components/labels.tsx';
import { countOf, formatBytes, formatDuration, formatPercent, formatRate } from '../format.ts';

function ServerRow({ server }: { server: LiveServer }) {
  const { role, instance, streamId, sdkVersion, protocolVersion, latest } = server;
  const scope = protocolVersion === 1 && <span class="muted wide-only">machine </span>;
  return (
    <tr>
      <td class="main" title={`${instance}, stream ${streamId}`}>
        <Role role={role} /> <span class="muted">{instance}</span>{' '}
        {!latest && <span class="badge">connecting</span>}
      </td>
      <td class="muted wide-only sdk">{sdkVersion}</td>
      <td class="number">{formatRate(latest?.requests)}</td>
      <td class={`number wide-only ${latest?.failedRequests ? 'bad' : ''}`}>
        {formatRate(latest?.failedRequests)}
      </td>
      <td class="number wide-only">{formatDuration(latest?.requestDuration)}</td>
      <td class="number wide-only">
        {scope}
        {formatPercent(latest?.cpu)}
      </td>
      <td class="number">
        {scope}
        {formatBytes(latest?.memory)}
      </td>
    </tr>
  );
}

export function Servers({ servers }: { servers: readonly LiveServer[] }) {
  return (
    <div class="card">
      <table class="servers" aria-label="Servers">
        <thead>
          <tr>
            <th class="main">{countOf(servers.length, 'server')}</th>
            <th class="wide-only">SDK</th>
            <th class="number">Requests/s</th>
            <th class="number wide-only">Failed/s</th>
            <th class="number wide-only">Duration</th>
            <th class="number wide-only">CPU</th>
            <th class="number">Memory</th>
          </tr>
        </thead>
        <tbody>
          {servers.map((server) => (
            <ServerRow key={server.streamId} server={server} />
          ))}
        </tbody>
      </table>
    </div>
  );
}
