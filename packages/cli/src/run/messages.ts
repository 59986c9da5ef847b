// What `run` and its supervisor tell each other.
import type { AppCommand } from './app-command.ts';

/** The signals that ask a process to end. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];
export const PASSED_SIGNALS: readonly NodeJS.Signals[] = [...STOP_SIGNALS, 'SIGUSR2'];

export interface Launch {
  readonly command: AppCommand;
  readonly env: NodeJS.ProcessEnv;
  readonly spoolFolder: string;
}

export interface Ending {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  /** The system's error code, if the command did not start. */
  readonly error?: string | undefined;
}

export type ToSupervisor = Launch | { readonly signal: NodeJS.Signals };
export type FromSupervisor = Ending | { readonly pid: number };
