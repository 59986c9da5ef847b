// Servers with no plugins, such as graphql-http, are tracked through graphql's own `execute()`.
import type { Integration, Library } from '@reqsight/sdk';
import { isThenable } from '@reqsight/telemetry';
import { runningRoot } from '../calls/call.ts';
import { reportErrors } from './errors.ts';
import { type ExecutionArgs, startOperation } from './operation.ts';
import { automaticSettings, hook, type Settings } from './options.ts';

interface Result {
  readonly errors?: readonly unknown[];
}

export function wrapExecute(
  holder: { execute: unknown },
  settings: Settings,
  isFromServer: (args: ExecutionArgs) => boolean = () => true,
): void {
  settings.patcher.wrap(holder, 'execute', (args, proceed) => {
    const executionArgs = args[0] as ExecutionArgs;
    if (!settings.isEnabled() || !isFromServer(executionArgs)) return proceed(args);
    const call = startOperation(executionArgs, true, settings);
    const report = hook(settings, ({ errors }: Result) => reportErrors(call, errors, settings));
    const pass = (result: unknown): unknown => {
      report(result as Result);
      return result;
    };
    const result = proceed(args);
    return isThenable(result) ? result.then(pass) : pass(result);
  });
}

let hasGraphqlHttp = false;
let isExecutePatched = false;

/** The first operation in a request, unless another server or the app's `graphql()` call runs it. */
function isFromGraphqlHttp(args: ExecutionArgs): boolean {
  const root = hasGraphqlHttp ? runningRoot() : undefined;
  return root?.url !== undefined && root.calls === undefined && !('fieldResolver' in args);
}

function attachGraphql(exports: { execute: unknown }, library: Library): void {
  if (Number.parseInt(library.version, 10) !== 16) return;
  wrapExecute(exports, automaticSettings(library), isFromGraphqlHttp);
  isExecutePatched = true;
}

function attachHandler(_exports: unknown, { patcher }: Library): void {
  hasGraphqlHttp = true;
  if (!isExecutePatched) patcher.reportMissing('execute() of graphql 16');
}

const name = 'graphql-http';
const setup = "execute: trackExecute(execute), from 'reqsight/graphql'";

/** graphql loads first, and an ES module keeps the `execute` that it has imported. */
export const graphqlHttp: Integration[] = [
  {
    name,
    oldest: '1.0.0',
    setup,
    commonjs: { 'lib/handler.js': attachHandler },
    esm: { 'lib/handler.mjs': attachHandler },
  },
  { name, package: 'graphql', setup, commonjs: { 'execution/execute.js': attachGraphql } },
];
