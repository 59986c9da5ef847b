import type { Context } from 'koa';

/** A route or, with no methods, a middleware of `@koa/router` or `koa-router`. */
export interface RouterLayer {
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  readonly stack: object[];
}

interface Mount {
  readonly outer: Mount | undefined;
  /** The mount's prefix, including the prefixes of the mounts above it. */
  readonly prefix: string;
  /** The path as the mounted middleware sees it. */
  readonly rest: string;
}

/** What routers, mounts and errors have done with one request. */
export class RoutingState {
  /** The values behind `ctx._matchedRoute` and `ctx.mountPath`. */
  matchedRoute: unknown = undefined;
  mountPath: unknown = undefined;
  /** The latest mount, which links to all earlier ones, also those the request has left. */
  mount: Mount | undefined = undefined;
  routePrefix = '';
  /** The latest promise that is already watched for a rejection. */
  watched: unknown = undefined;
  lastError: unknown = undefined;

  /** The prefix of the mounts that the request is in while its path is `path`. */
  prefixAt(path: string): string {
    let { mount } = this;
    while (mount && mount.rest !== path) mount = mount.outer;
    return mount?.prefix ?? '';
  }

  /** Records a mount. `path` is the request's path before the mount strips `prefix` from it. */
  enterMount(prefix: string, path: string): void {
    this.mount = {
      outer: this.mount,
      prefix: this.prefixAt(path) + prefix.replace(/\/$/, ''),
      rest: path.slice(prefix.length) || '/',
    };
  }
}

/**
 * All releases share this state, because only one can put its accessors on an app. So the key and
 * the members of `RoutingState` must never change.
 */
const ROUTING_STATE = Symbol.for('reqsight.koa.trail');

export function routingStateOf(ctx: Context & { [ROUTING_STATE]?: RoutingState }): RoutingState {
  // Ignore inherited state: `app.context` gets its own if anything reads our accessors on it.
  if (!Object.hasOwn(ctx, ROUTING_STATE)) ctx[ROUTING_STATE] = new RoutingState();
  return ctx[ROUTING_STATE] as RoutingState;
}
