import type { Point } from '@dagrejs/dagre';
import { useMemo, useRef } from 'preact/hooks';
import type { CallStats, MapNode, MapReply } from '../../src/api.ts';
import { roleStyle } from '../colors.ts';
import { Alert, Notice } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { countOf, formatDuration, formatFailedShare } from '../format.ts';
import { scope, scopedUrl } from '../location.ts';
import { useSize } from '../size.ts';
import { edgeKey, LABEL, layOut, NODE } from './map-layout.ts';

const MAX_EDGES = 100;
const NARROW_WIDTH = 700;
/** Below this scale the text is too small, so the map scrolls instead. */
const MIN_SCALE = 0.7;

function boxAt(centre: Point | undefined, { width, height }: typeof NODE): Record<string, string> {
  const { x, y } = centre ?? { x: 0, y: 0 };
  const box = { left: x - width / 2, top: y - height / 2, width, height };
  return Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]));
}

function Figures({ stats }: { stats: CallStats }) {
  return (
    <span class="muted">
      {formatDuration(stats.average)} ·{' '}
      <span class={stats.failed > 0 ? 'bad' : ''}>{formatFailedShare(stats)}</span>
    </span>
  );
}

function Node({ node, centre }: { node: MapNode; centre: Point | undefined }) {
  const { name, type, count } = node;
  const href = type
    ? scopedUrl('/search', { kind: 'dependency', q: `"${name}"` })
    : scopedUrl('/', { role: name });
  return (
    <a
      class={type ? 'node outside' : 'node'}
      href={href}
      title={name}
      style={{ ...boxAt(centre, NODE), ...(type ? {} : roleStyle(name)) }}
    >
      <b>{name}</b>
      <span class="muted">
        {type ? `${type} · ${countOf(count, 'call')}` : countOf(count, 'request')}
      </span>
      {count > 0 && <Figures stats={node} />}
    </a>
  );
}

function Diagram({ reply }: { reply: MapReply }) {
  const { nodes, edges } = reply;
  const frame = useRef<HTMLDivElement>(null);
  const room = useSize(frame).width;
  const direction = room < NARROW_WIDTH ? 'TB' : 'LR';
  const shape = [direction, ...nodes.map(({ id }) => id), ...edges.map(edgeKey)].sort().join();
  const { width, height, centres, routes } = useMemo(() => layOut(reply, direction), [shape]);
  const zoom = Math.max(Math.min(room / width, 1), MIN_SCALE);
  const names = new Map(nodes.map(({ id, name }) => [id, name]));
  return (
    <div class="card map" ref={frame}>
      <div style={{ width: `${width}px`, height: `${height}px`, zoom }}>
        <svg width={width} height={height} aria-hidden="true">
          <marker
            id="arrow"
            viewBox="0 0 10 10"
            refX="9"
            refY="5"
            orient="auto"
            markerWidth="6"
            markerHeight="6"
          >
            <path d="M0 0l10 5-10 5z" fill="context-stroke" />
          </marker>
          {edges.map((edge) => (
            <path
              key={edgeKey(edge)}
              class={edge.failed > 0 ? 'edge failing' : 'edge'}
              d={routes.get(edgeKey(edge))?.path}
              marker-end="url(#arrow)"
            />
          ))}
        </svg>
        {nodes.map((node) => (
          <Node key={node.id} node={node} centre={centres.get(node.id)} />
        ))}
        {edges.map((edge) => (
          <a
            key={edgeKey(edge)}
            class="edge-label"
            title={`${names.get(edge.from)} to ${names.get(edge.to)}`}
            href={scopedUrl('/', { kind: 'dependency', role: names.get(edge.from) })}
            style={boxAt(routes.get(edgeKey(edge))?.label, LABEL)}
          >
            <b>{countOf(edge.count, 'call')}</b>
            <Figures stats={edge} />
          </a>
        ))}
      </div>
    </div>
  );
}

export function ServiceMap() {
  const { data, error } = useApi<MapReply>('map', { ...scope(), limit: MAX_EDGES });
  if (!data) return <Alert error={error} />;
  if (data.nodes.length === 0) {
    return (
      <Notice title="No calls in this range">
        The map is drawn from requests and the dependencies that they call.
      </Notice>
    );
  }
  return (
    <>
      <Diagram reply={data} />
      <p class="muted">
        Each figure is a count, the average time and the share that failed. An arrow has them as the
        caller saw them.
        {data.total > MAX_EDGES && ` These are the busiest ${MAX_EDGES} of ${data.total} arrows.`}
      </p>
    </>
  );
}
