import { runInContext } from '@reqsight/correlation';
import type { Attach, Integration, Library } from '@reqsight/sdk';
import { activeContext, type Interceptor } from '@reqsight/telemetry';
import { noteError } from '../bullmq/job-span.ts';
import { noteQueue } from '../bullmq/keys.ts';
import { isMuted, muted, runMuted } from '../bullmq/muting.ts';
import { telemetryFor } from '../bullmq/telemetry.ts';
import { traceWith } from '../bullmq/trace.ts';
import type { Class } from '../patching.ts';

/** For work that outlives its caller, and must not stay in the caller's trace. */
const inBackground: Interceptor = (args, proceed) => runInContext(muted(undefined), proceed, args);

const mute: Interceptor = (args, proceed) => runMuted(() => proceed(args));

const unmuteListeners: Interceptor = (args, proceed) => {
  const context = activeContext();
  return isMuted(context) ? runInContext(context.listenerContext, proceed, args) : proceed(args);
};

/** A queue writes its settings once it is ready, in the context of its constructor. */
const noteName: Interceptor = (args, proceed, queue) => {
  noteQueue((queue as { name: string }).name);
  return proceed(args);
};

/** BullMQ 5 tells its span only the message of a processor's error. */
const keepError: Interceptor = (args, proceed) => {
  noteError(args[0]);
  return runMuted(() => proceed(args));
};

/** BullMQ gives the trace only to those jobs of a flow that have options. */
const addOptions: Interceptor = (args, proceed) => {
  const given = args[0] as { node: { opts?: object } };
  return proceed(given.node.opts ? args : [{ ...given, node: { ...given.node, opts: {} } }]);
};

const methodsOf =
  (name: string, interceptors: Readonly<Record<string, Interceptor>>): Attach =>
  (exports: Record<string, Class>, { patcher }: Library): void => {
    const { prototype } = exports[name] as Class;
    for (const [method, interceptor] of Object.entries(interceptors))
      patcher.wrap(prototype, method, interceptor);
  };

function attachTrace(exports: object, { patcher }: Library): void {
  let interceptor: Interceptor | undefined;
  patcher.wrap(exports, 'trace', (args, proceed, self) => {
    interceptor ??= traceWith(telemetryFor({}));
    return interceptor(args, proceed, self);
  });
}

export const bullmq: Integration = {
  name: 'bullmq',
  oldest: '5.35.0',
  setup: "{ telemetry: createTelemetry() }, from 'reqsight/bullmq'",
  commonjs: {
    'dist/cjs/utils.js': attachTrace,
    'dist/cjs/utils/index.js': attachTrace,
    'dist/cjs/classes/queue-base.js': methodsOf('QueueBase', {
      emit: unmuteListeners,
      waitUntilReady: noteName,
    }),
    'dist/cjs/classes/worker.js': methodsOf('Worker', {
      run: inBackground,
      startStalledCheckTimer: inBackground,
      nextJobFromJobData: inBackground,
      getNextJob: mute,
      moveToActive: mute,
      moveLimitedBackToWait: mute,
    }),
    'dist/cjs/classes/job.js': methodsOf('Job', { moveToCompleted: mute, moveToFailed: keepError }),
    'dist/cjs/classes/queue-events.js': methodsOf('QueueEvents', { run: inBackground }),
    'dist/cjs/classes/flow-producer.js': methodsOf('FlowProducer', {
      emit: unmuteListeners,
      addNode: addOptions,
    }),
    'dist/cjs/classes/redis-connection.js': methodsOf('RedisConnection', {
      init: inBackground,
      close: mute,
    }),
    'dist/cjs/postgres/postgres-connection.js': methodsOf('PostgresConnection', {
      bootstrap: inBackground,
    }),
    'dist/cjs/postgres/postgres-queue-backend.js': methodsOf('PostgresQueueBackend', {
      waitUntilReady: mute,
      setQueueMeta: mute,
    }),
    // A sandbox serves many jobs, and its messages arrive in the context that started it.
    'dist/cjs/classes/child-pool.js': methodsOf('ChildPool', { retain: inBackground }),
  },
};
