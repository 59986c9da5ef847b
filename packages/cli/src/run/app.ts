import { fork } from 'node:child_process';
import { type Ending, type FromSupervisor, type Launch, PASSED_SIGNALS } from './messages.ts';
import { ProcessTree } from './process-tree.ts';

/** Runs the app under the supervisor, passes signals on, and resolves when the app has ended. */
export function runApp(launch: Launch): Promise<Ending> {
  // The build puts the supervisor beside this command. Flags such as `--inspect` are for the app.
  const supervisor = fork(new URL('supervisor.js', import.meta.url), {
    env: { ...process.env, NODE_OPTIONS: '' },
    execArgv: [],
  });
  // A send fails only if the supervisor has ended, which `exit` handles.
  const ignore = () => {};
  supervisor.send(launch, ignore);
  for (const signal of PASSED_SIGNALS)
    process.on(signal, () => supervisor.send({ signal }, ignore));

  return new Promise((resolve, reject) => {
    let tree: ProcessTree | undefined;
    supervisor.on('error', reject);
    supervisor.on('message', (message: FromSupervisor) => {
      if ('pid' in message) tree = new ProcessTree(message.pid);
      else {
        supervisor.off('exit', onLost).on('exit', () => resolve(message));
        supervisor.disconnect();
      }
    });
    async function onLost(code: number | null, signal: NodeJS.Signals | null): Promise<void> {
      await tree?.terminate();
      resolve({ code, signal });
    }
    supervisor.on('exit', onLost);
  });
}
