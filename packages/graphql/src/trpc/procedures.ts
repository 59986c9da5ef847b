import { isThenable, type Patcher } from '@reqsight/telemetry';
import { Call, pathOf, runningRoot } from '../calls/call.ts';
import { Names } from '../calls/names.ts';

/** What tRPC gives a middleware. Version 10 has `rawInput`, and 11 has `getRawInput` and `signal`. */
export interface MiddlewareOptions<Result> {
  readonly path: string;
  readonly type: string;
  readonly input?: unknown;
  readonly rawInput?: unknown;
  readonly getRawInput?: () => Promise<unknown>;
  readonly signal?: unknown;
  readonly next: () => Result;
}

/** What tRPC gives `onError` and `errorFormatter`. */
export interface ErrorOptions {
  readonly error: Error & { readonly code: string };
  readonly type: string;
  readonly path: string | undefined;
  readonly input: unknown;
}

type Outcome = { readonly ok: boolean; readonly error: ErrorOptions['error'] } | undefined;

const SERVER_CODES: readonly string[] = [
  'INTERNAL_SERVER_ERROR',
  'NOT_IMPLEMENTED',
  'BAD_GATEWAY',
  'SERVICE_UNAVAILABLE',
  'GATEWAY_TIMEOUT',
];

let names: Names | undefined;

function nameCall(call: Call, type: string, path: string): void {
  names ??= Names.ofProcedures();
  call.setName(type, path, names);
}

/** A URL may have another separator than `.`, and may encode the commas of a batch. */
function normalize(paths: string): string {
  return `,${paths.replace(/%2C/gi, ',').replace(/[_~-]/g, '.')},`;
}

/** Whether the request asks for this procedure. A server-side caller runs the same middleware. */
function isRequested({ path, getRawInput, signal }: MiddlewareOptions<unknown>): boolean {
  const root = runningRoot();
  if (root?.url === undefined || (getRawInput && !signal)) return false;
  const urlPath = pathOf(root.url).replace(/\/$/, '');
  const paths = urlPath.slice(urlPath.lastIndexOf('/') + 1);
  if (!normalize(paths).includes(normalize(encodeURI(path)))) return false;
  // A route such as `/orders` may call a procedure of the same name. tRPC's own is a wildcard.
  return getRawInput !== undefined || !root.currentRoute?.()?.endsWith(`/${path}`);
}

function report(call: Call, error: ErrorOptions['error']): void {
  if (!SERVER_CODES.includes(error.code)) return;
  const cause = error.cause as Error | undefined;
  if (call.isAbandoned && cause?.name === 'AbortError') return;
  // tRPC wraps whatever else is thrown in an error with the same message.
  call.fail({ error: cause?.message === error.message ? cause : error, wrappers: [error] });
}

export function runProcedure<Result>(options: MiddlewareOptions<Result>, patcher: Patcher): Result {
  const { path, type, getRawInput } = options;
  let call: Call;
  let isOwn: boolean;
  try {
    isOwn = isRequested(options);
    call = new Call(isOwn);
    nameCall(call, type, path);
    call.addInput(options.rawInput ?? options.input);
  } catch (error) {
    patcher.reportFault(error);
    return options.next();
  }
  const onOutcome = (outcome: Outcome): Outcome => {
    if (outcome?.ok !== false) return outcome;
    patcher.guard(() => {
      call.noteError(outcome.error);
      // A server-side caller gets the error thrown, and may handle it.
      if (isOwn) report(call, outcome.error);
    })();
    return outcome;
  };
  // Reading the input here would consume a body that the procedure may refuse or never ask for.
  const watchInput = async (): Promise<unknown> => {
    const input = await getRawInput?.();
    call.addInput(input);
    return input;
  };
  const next: (changes?: object) => Result = options.next;
  const result = getRawInput ? next({ getRawInput: watchInput }) : next();
  return isThenable(result) ? ((result as PromiseLike<Outcome>).then(onOutcome) as Result) : result;
}

/** Takes each error that is sent to a client, also those of the context and of subscriptions. */
export function reportSentError({ error, type, path, input }: ErrorOptions): void {
  const call = new Call(true);
  // The type is unknown, or the code tells, if the client has made up the path.
  if (path && type !== 'unknown' && error.code !== 'NOT_FOUND') nameCall(call, type, path);
  call.addInput(input);
  call.noteError(error);
  report(call, error);
}
