import { Findings } from './views/findings.tsx';
import { Failures, Flags } from './views/groups.tsx';
import { ServiceMap } from './views/map.tsx';
import { Metrics } from './views/metrics.tsx';
import { Overview } from './views/overview.tsx';
import { Search } from './views/search.tsx';

/** In the order of the tabs and of their number keys. */
export const VIEWS = [
  { path: '/', title: 'Overview', Content: Overview },
  { path: '/search', title: 'Search', Content: Search },
  { path: '/map', title: 'Map', Content: ServiceMap },
  { path: '/failures', title: 'Failures', Content: Failures },
  { path: '/findings', title: 'Findings', Content: Findings },
  { path: '/metrics', title: 'Metrics', Content: Metrics },
  { path: '/flags', title: 'Flags', Content: Flags },
  // It shows no stored items, so it has a frame of its own.
  { path: '/live', title: 'Live', Content: undefined },
];
