import type { Status } from '../../src/api.ts';
import type { LiveReply } from '../../src/live/api.ts';
import { setRoles } from '../colors.ts';
import { CodeLine } from '../components/copy.tsx';
import { Alert } from '../components/labels.tsx';
import { ServiceSelect } from '../components/scope-bar.tsx';
import { usePolledApi } from '../data.ts';
import { params } from '../location.ts';
import { LiveCharts } from './charts.tsx';
import { FilterForm, FilterOutcome } from './filter-form.tsx';
import { Samples } from './samples.tsx';
import { Servers } from './servers.tsx';

function Waiting({ environmentLine }: { environmentLine: string }) {
  return (
    <div class="card notice waiting">
      <h2>Waiting for a server</h2>
      <p class="muted">
        Live metrics are off by default. Set <code>REQSIGHT_LIVE_METRICS=true</code> or pass{' '}
        <code>liveMetrics: true</code>, and start your service with this setting.
      </p>
      <CodeLine text={environmentLine} />
    </div>
  );
}

export function LiveView({ status }: { status: Status }) {
  const { data, error, refresh } = usePolledApi<LiveReply>('live', params('role'));
  const roles = [...new Set([...status.roles, ...(data?.services ?? []).map(({ role }) => role)])];
  setRoles(roles);
  const isEmpty = data?.services.length === 0 && data.samples.length === 0;
  return (
    <main class="view live">
      <div class="line wrap">
        <h1 class="grow">Live</h1>
        <ServiceSelect roles={roles} />
      </div>
      <Alert error={error} />
      {isEmpty && <Waiting environmentLine={status.environmentLine} />}
      {data && !isEmpty && (
        <>
          <LiveCharts reply={data} />
          <Servers servers={data.servers} />
          <FilterForm key={JSON.stringify(data.filter)} applied={data.filter} onChange={refresh} />
          <FilterOutcome reply={data} />
          <Samples samples={data.samples} />
        </>
      )}
    </main>
  );
}
