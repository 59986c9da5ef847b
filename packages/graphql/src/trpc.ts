import { instancePatcher } from '@reqsight/sdk';
import {
  type ErrorOptions,
  type MiddlewareOptions,
  reportSentError,
  runProcedure,
} from './trpc/procedures.ts';

/**
 * Returns a tRPC middleware that names the current request after its procedure, and records a
 * server-side error as a failure with an exception. Put it before any other middleware.
 *
 * @example
 * import { aiMiddleware } from 'reqsight/trpc';
 *
 * export const publicProcedure = t.procedure.use(aiMiddleware());
 */
export function aiMiddleware(): <Result>(options: MiddlewareOptions<Result>) => Result {
  const patcher = instancePatcher('@trpc/server');
  return (options) => runProcedure(options, patcher);
}

/**
 * For the `onError` option of a tRPC adapter. It records the server-side errors that no middleware
 * sees: those of `createContext`, of a running subscription and of calls over a WebSocket.
 *
 * @example
 * import { onError } from 'reqsight/trpc';
 *
 * app.use('/trpc', createExpressMiddleware({ router, createContext, onError }));
 */
export function onError(options: ErrorOptions): void {
  instancePatcher('@trpc/server').guard(reportSentError)(options);
}
