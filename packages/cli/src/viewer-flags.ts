// What `view` and `run` share: the viewer's flags, and starting it with them.
import { DEFAULT_PORT, SetupError, startViewer } from '@reqsight/viewer';
import { printError, printLine } from './print.ts';

export type Viewer = Awaited<ReturnType<typeof startViewer>>;

interface ViewerFlags {
  readonly port?: string;
  readonly save?: string;
  readonly cert?: string;
  readonly key?: string;
}

export const PORT_HELP = `The port on 127.0.0.1. The default is ${DEFAULT_PORT}; 0 takes any free one`;

const MAX_PORT = 65_535;

/** Resolves with the viewer, or prints why it cannot start and resolves with an exit code. */
export async function openViewer(flags: ViewerFlags, files: string[]): Promise<Viewer | number> {
  const { port, save, cert, key } = flags;
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) <= MAX_PORT)) {
    printError(`--port is ${JSON.stringify(port)}; pass a whole number from 0 to ${MAX_PORT}.`);
    return 2;
  }
  if (!cert !== !key) {
    printError('--cert and --key go together; pass both, or neither.');
    return 2;
  }
  try {
    return await startViewer({
      port: port === undefined ? undefined : Number(port),
      files,
      saveTo: save,
      tls: cert && key ? { cert, key } : undefined,
      // The build puts the page beside this command.
      pageFolder: new URL('page/', import.meta.url),
      inform: printLine,
      warn: printError,
    });
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    printError(error.message);
    return 1;
  }
}
