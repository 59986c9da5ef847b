import { useRef } from 'preact/hooks';
import type { LiveReply } from '../../src/live/api.ts';
import { Pairs, Pane } from '../components/detail-pane.tsx';
import { KIND_NAMES, KindIcon, Notice, Result, Role } from '../components/labels.tsx';
import { countOf, formatDuration, formatTime } from '../format.ts';
import { changedUrl, param, traceUrl } from '../location.ts';

type Sample = LiveReply['samples'][number];

function TraceLink({ sample: { traceId, hasTrace }, text }: { sample: Sample; text: string }) {
  return traceId && hasTrace ? <a href={traceUrl(traceId)}>{text}</a> : null;
}

function SamplePane({ samples }: { samples: readonly Sample[] }) {
  const id = Number(param('item'));
  // The open sample stays after newer ones have pushed it off the list.
  const open = useRef<Sample>(undefined);
  const sample = [...samples, open.current].find((one) => one?.id === id);
  open.current = sample;
  if (!sample) return null;
  return (
    <Pane title={KIND_NAMES[sample.kind]}>
      <h2>{sample.name}</h2>
      <div class="line wrap facts">
        <Role role={sample.role} />
        <Result item={sample} />
        {sample.duration !== undefined && <b>{formatDuration(sample.duration)}</b>}
        <span class="muted">{formatTime(sample.time)}</span>
        <TraceLink sample={sample} text="Open its trace" />
      </div>
      <Pairs title="Properties" pairs={sample.properties} />
      <Pairs title="Fields" pairs={sample.fields} />
    </Pane>
  );
}

function SampleTable({ samples }: { samples: readonly Sample[] }) {
  return (
    <div class="card">
      <table aria-label="Samples">
        <thead>
          <tr>
            <th class="wide-only">Time</th>
            <th class="main">{countOf(samples.length, 'sample')}</th>
            <th class="wide-only">Service</th>
            <th>Result</th>
            <th class="number wide-only">Duration</th>
            <th>Trace</th>
          </tr>
        </thead>
        <tbody>
          {samples.map((sample) => (
            <tr key={sample.id}>
              <td class="muted wide-only">{formatTime(sample.time)}</td>
              <td class="main" title={sample.name}>
                <KindIcon item={sample} />{' '}
                <a href={changedUrl({ item: sample.id })}>{sample.name}</a>
              </td>
              <td class="wide-only">
                <Role role={sample.role} />
              </td>
              <td>
                <Result item={sample} />
              </td>
              <td class="number wide-only">
                {sample.duration !== undefined && formatDuration(sample.duration)}
              </td>
              <td>
                <TraceLink sample={sample} text="Open" />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Samples({ samples }: { samples: readonly Sample[] }) {
  return (
    <>
      {samples.length > 0 ? (
        <SampleTable samples={samples} />
      ) : (
        <Notice title="No samples yet">Items appear here as they happen, if they match.</Notice>
      )}
      <SamplePane samples={samples} />
    </>
  );
}
