import type { RequestTracker } from '@reqsight/http';
import {
  type Attach,
  adapterTracker,
  automaticTracker,
  type Integration,
  type Library,
} from '@reqsight/sdk';
import type { Context } from 'hono';
import type { Dispatch } from './dispatch.ts';
import { HONO } from './framework.ts';
import type { RouterEntry } from './internals.ts';
import { watchEntry } from './patches.ts';
import { startDispatch } from './start.ts';

/** An app's methods are fields of each instance, so its routers are the only classes to patch. */
const ROUTERS = {
  SmartRouter: 'smart-router/router.js',
  RegExpRouter: 'reg-exp-router/router.js',
  PreparedRegExpRouter: 'reg-exp-router/prepared-router.js',
  TrieRouter: 'trie-router/router.js',
  LinearRouter: 'linear-router/router.js',
  PatternRouter: 'pattern-router/router.js',
};

let automatic: RequestTracker<Context> | undefined;

function trackerFor({ routes }: Dispatch): RequestTracker<Context> {
  for (const { handler } of routes) {
    const tracker = adapterTracker<Context>(handler);
    if (tracker) return tracker;
  }
  automatic ??= automaticTracker(HONO);
  return automatic;
}

/** A router can also be used on its own, and then stores other things. */
function isEntry(value: unknown): value is RouterEntry {
  return Array.isArray(value) && typeof value[0] === 'function' && value[1]?.handler === value[0];
}

function watchRouter(router: { prototype: object }, { patcher, isEnabled }: Library): void {
  const start = (c: Context): Dispatch | undefined => {
    const dispatch = isEnabled() ? startDispatch(c) : undefined;
    if (dispatch?.isOutermost) trackerFor(dispatch).startEarly(c, dispatch.req, dispatch.res);
    return dispatch;
  };
  patcher.wrap(router.prototype, 'add', (args, proceed) => {
    if (isEntry(args[2])) watchEntry(args[2], start);
    return proceed(args);
  });
}

function routersIn(folder: string): Record<string, Attach> {
  return Object.fromEntries(
    Object.entries(ROUTERS).map(([name, file]) => [
      `${folder}/router/${file}`,
      (exports: Record<string, never>, library: Library) =>
        watchRouter(exports[name] as never, library),
    ]),
  );
}

export const integrations: Integration[] = [
  {
    name: 'hono',
    oldest: '4.0.0',
    setup: "app.use(aiMiddleware()), with aiMiddleware from 'reqsight/hono'",
    commonjs: routersIn('dist/cjs'),
    esm: routersIn('dist'),
  },
];
