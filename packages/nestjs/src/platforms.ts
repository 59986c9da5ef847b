// A module is configured after `main.ts` has added CORS, Helmet and the like, and any of them may
// end a request. So the adapter is added last, and then moved to the front.
import { aiMiddleware } from '@reqsight/express';
import { aiPlugin } from '@reqsight/fastify';
import type { AdapterOptions } from '@reqsight/sdk';
import type { HttpAdapter } from './internals.ts';
import { patcher } from './shared.ts';

interface ExpressApp {
  use(middleware: unknown): void;
  /** Express 4 has `_router`, and throws when `router` is read. */
  readonly _router?: ExpressApp['router'];
  readonly router: { readonly stack: { readonly name: string }[] };
}

interface FastifyScope {
  after(listener: () => void): void;
}

function moveLast(list: unknown[], index: number): void {
  list.splice(index, 0, list.pop());
}

function moveLayer(app: ExpressApp): void {
  const { stack } = app._router ?? app.router;
  // Express 4 sets up `req` and `res` in a layer of its own.
  moveLast(stack, stack.findIndex(({ name }) => name === 'expressInit') + 1);
}

function privateField<Value>(scope: object, name: string): Value {
  const key = Object.getOwnPropertySymbols(scope).find((each) => each.description === name);
  return Reflect.get(scope, key ?? name);
}

function moveHook(scope: object): void {
  moveLast(privateField<{ onRequest: unknown[] }>(scope, 'fastify.hooks').onRequest, 0);
  for (const child of privateField<object[]>(scope, 'fastify.children')) moveHook(child);
}

export async function mountFirst(
  adapter: HttpAdapter,
  options: AdapterOptions<unknown>,
): Promise<void> {
  const platform = adapter.getType();
  if (platform === 'express') {
    const app = adapter.getInstance() as ExpressApp;
    app.use(aiMiddleware(options));
    patcher.guard(moveLayer)(app);
  } else if (platform === 'fastify') {
    const fastify = adapter.getInstance() as FastifyScope;
    // Awaiting `register()` would load the app's pending plugins earlier than without us.
    const added = aiPlugin(fastify as never, options);
    fastify.after(patcher.guard(() => moveHook(fastify)) as () => void);
    await added;
  } else {
    patcher.reportMissing(`Express or Fastify, in place of the platform ${platform}`);
  }
}
