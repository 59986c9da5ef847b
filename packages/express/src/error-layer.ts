import type { Response } from 'express';
import type { Layer, Router } from './internals.ts';

const layers = new WeakMap<Router, { readonly layer: Layer | undefined; requests: number }>();

/**
 * Adds an error handler to the outermost router, for a request that entered it before we wrapped
 * its `done` callback. An unhandled error then passes through a wrapped layer, where we can see it.
 * The layer is removed when the last such request closes.
 */
export function addErrorLayer(router: Router, res: Response): void {
  const { stack } = router;
  if (!layers.has(router)) router.use((error, _req, _res, next) => next(error));
  const added = layers.get(router) ?? { layer: stack.at(-1), requests: 0 };
  layers.set(router, added);
  added.requests++;
  res.once('close', () => {
    if (--added.requests > 0) return;
    layers.delete(router);
    // Taking a layer from the middle would make requests in flight skip one.
    if (stack.at(-1) === added.layer) stack.pop();
  });
}
