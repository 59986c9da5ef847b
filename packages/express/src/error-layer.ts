import type { Response } from 'express';
import type { Layer, Router } from './internals.ts';

const layers = new WeakMap<Router, { readonly layer: Layer | undefined; requests: number }>();

/**
 * The outermost router took this request before we could wrap its way out. For as long as such
 * requests last, one more layer makes an error that nothing handles pass where we can see it.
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
