// The parts of Express's router that we read, across Express 4 and the `router` 2.x of Express 5.
import type { Request, Response } from 'express';

export type DeclaredPath = string | RegExp | readonly DeclaredPath[];
export type Next = (error?: unknown) => void;
export type Matcher = (path: string) => false | Match;

export interface Match {
  readonly path: string;
  readonly params: Readonly<Record<string, string | string[]>>;
}

export interface Route {
  readonly path: DeclaredPath;
  readonly stack?: readonly Layer[];
  /** By lowercase name, with `_all` for `route.all()`. */
  readonly methods: Readonly<Record<string, boolean | undefined>>;
}

export interface Layer {
  readonly handle: { readonly length: number; readonly name: string };
  readonly route?: Route;
  /** Only Express 4 has `regexp` and `keys`. */
  readonly regexp?: RegExp & { readonly fast_slash?: boolean };
  readonly keys?: readonly { readonly name: string | number }[];
  /** Only Express 5 has `matchers` and `slash`. */
  readonly matchers?: readonly Matcher[];
  readonly slash?: boolean;
  /** From `router` 2.3 on. */
  readonly rawPath?: DeclaredPath;
}

export interface Router {
  readonly stack: Layer[];
  /** The `param()` callbacks, by parameter. */
  readonly params?: Readonly<Record<string, object[]>>;
  use(handler: (error: unknown, req: Request, res: Response, next: Next) => void): void;
}

export interface App {
  /** The prototypes that the app gives to requests and responses. */
  readonly request: object;
  readonly response: object;
  readonly parent?: App;
  readonly lazyrouter?: unknown;
  readonly _router?: Router;
  readonly router?: Router;
}

/** Reading `app.router` throws on Express 4. */
export function routerOf(app: App): Router | undefined {
  return app.lazyrouter ? app._router : app.router;
}

/** The router that a layer mounts. A sub-app given to `app.use()` is hidden in a closure. */
export function mountedRouter({ handle }: Layer): Router | undefined {
  if ('stack' in handle && Array.isArray(handle.stack)) return handle as unknown as Router;
  return 'handle' in handle && 'set' in handle ? routerOf(handle as unknown as App) : undefined;
}

/** The routers of the request's app and of those it is mounted on, outermost first. */
export function appRouters(req: Request): Router[] {
  const routers: Router[] = [];
  for (let app = req.app as unknown as App | undefined; app; app = app.parent) {
    const router = routerOf(app);
    if (router === undefined || routers.includes(router)) break;
    routers.unshift(router);
  }
  return routers;
}

/** Whether a layer was added with no path, and so matches everything. */
export function isPathless(layer: Layer): boolean {
  return Boolean(layer.slash ?? layer.regexp?.fast_slash);
}
