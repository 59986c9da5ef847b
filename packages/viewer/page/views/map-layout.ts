import { Graph, layout, type Point } from '@dagrejs/dagre';
import type { MapEdge, MapReply } from '../../src/api.ts';

export const NODE = { width: 184, height: 76 };
export const LABEL = { width: 104, height: 42 };

interface MapLayout {
  width: number;
  height: number;
  /** The centre of each node, by id. */
  centres: Map<string, Point>;
  /** By `edgeKey`. */
  routes: Map<string, { path: string; label: Point }>;
}

export const edgeKey = ({ from, to }: MapEdge): string => `${from}\n${to}`;

/** Rounds off each corner between the middles of its two sides. */
function curveThrough(points: readonly Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const next = points[index + 1];
      if (index === 0 || !next) return `${index === 0 ? 'M' : 'L'}${x} ${y}`;
      const isLastCorner = index === points.length - 2;
      const end = isLastCorner ? next : { x: (x + next.x) / 2, y: (y + next.y) / 2 };
      return `Q${x} ${y} ${end.x} ${end.y}`;
    })
    .join('');
}

/** Nodes and edges are sorted first, so that a change in the counts does not move anything. */
export function layOut({ nodes, edges }: MapReply, direction: 'LR' | 'TB'): MapLayout {
  const graph = new Graph();
  graph.setGraph({ rankdir: direction, nodesep: 36, ranksep: 56, marginx: 20, marginy: 28 });
  const ids = nodes.map(({ id }) => id).sort();
  const sorted = edges.toSorted((a, b) => edgeKey(a).localeCompare(edgeKey(b)));
  for (const id of ids) graph.setNode(id, { ...NODE });
  for (const { from, to } of sorted) graph.setEdge(from, to, { ...LABEL, labelpos: 'c' });
  layout(graph);
  const routes = sorted.map((edge) => {
    const { points, x, y } = graph.edge(edge.from, edge.to);
    return [edgeKey(edge), { path: curveThrough(points), label: { x, y } }] as const;
  });
  const { width, height } = graph.graph();
  const centres = new Map(ids.map((id) => [id, graph.node(id)]));
  return { width, height, centres, routes: new Map(routes) };
}
