import { activeContext, type Interceptor } from '@reqsight/telemetry';
import { DatabaseCall, type DatabaseServer, type DatabaseSystem } from '../database-call.ts';
import { type Callback, isCallback, patcher, type Tracking } from '../patching.ts';
import { type Document, describeCommand } from './command.ts';
import { type MongoPool, timeCheckout } from './pool.ts';
import { cursorIdOf, writeErrorOf } from './reply.ts';

export interface HostAddress {
  readonly host?: string;
  readonly port?: number;
  readonly socketPath?: string;
}

export interface MongoServer {
  readonly description: { readonly hostAddress: HostAddress };
  readonly pool?: MongoPool;
}

interface Namespace {
  readonly db: string;
}

/** Since version 6.19, a command is built only when there is a connection for it. */
interface Operation {
  readonly ns: Namespace;
  readonly commandName: string;
  readonly session?: object;
  readonly cursorId?: unknown;
  buildCommand: Callback;
}

export const MONGODB: DatabaseSystem = {
  name: 'mongodb',
  defaultPort: 27017,
  statusOf: ({ code }) => (Number.isInteger(code?.valueOf()) ? String(code) : undefined),
};

export function serverAt(address: HostAddress | undefined, db: string): DatabaseServer | undefined {
  const host = address?.host ?? address?.socketPath;
  return host === undefined ? undefined : { host, port: address?.port, database: db };
}

/**
 * The id of each session's change stream or tailable cursor. Its `getMore` commands wait for news,
 * without end, so they are not recorded.
 */
const tailing = new WeakMap<object, string>();

const isTailing = (session: object | undefined, cursorId: unknown): boolean =>
  cursorId !== undefined && session !== undefined && tailing.get(session) === String(cursorId);

const opensTail = ({ tailable, pipeline }: Document): boolean =>
  tailable === true || (Array.isArray(pipeline) && Boolean(pipeline[0]?.$changeStream));

class MongoCall extends DatabaseCall {
  private opensTail = false;

  constructor(
    private readonly server: MongoServer,
    private readonly tracking: Tracking,
    { db }: Namespace,
    private readonly session: object | undefined,
    operation = 'command',
  ) {
    const locate = () => serverAt(server.description.hostAddress, db);
    super({ system: MONGODB, options: tracking, locate }, { operation }, activeContext());
  }

  override attempt<Result>(send: () => Result): Result {
    const { probe, server } = this;
    if (!probe || !server.pool) return super.attempt(send);
    return timeCheckout(server.pool, probe, () => super.attempt(send));
  }

  readCommand(command: Document): void {
    try {
      this.opensTail = opensTail(command);
      this.describe(describeCommand(command, this.tracking.statements));
      this.probe?.noteInput(command);
    } catch (fault) {
      patcher.reportFault(fault);
    }
  }

  readReply(reply: unknown): void {
    try {
      if (this.opensTail && this.session) tailing.set(this.session, cursorIdOf(reply));
      // The driver sends this as it closes. Its call is never ended, and so gives no item.
      if (this.item.name !== 'endSessions') this.finish(writeErrorOf(reply));
    } catch (fault) {
      patcher.reportFault(fault);
      this.finish();
    }
  }

  /** The driver always awaits `sent`, so watching it hides no unhandled rejection. */
  watch(sent: unknown): unknown {
    (sent as Promise<unknown>).then(
      (reply) => this.readReply(reply),
      (error) => this.finish(error),
    );
    return sent;
  }
}

const instrumented = new WeakSet<MongoServer>();

/** Records each command, from the wait for a connection to the reply. */
export function instrumentServer(server: MongoServer, tracking: Tracking): void {
  if (instrumented.has(server)) return;
  instrumented.add(server);

  const sendOperation: Interceptor = (args, proceed) => {
    const operation = args[0] as Operation;
    const { ns, session, commandName, cursorId } = operation;
    if (commandName === 'getMore' && isTailing(session, cursorId)) return proceed(args);
    const call = new MongoCall(server, tracking, ns, session, commandName);
    // From the prototype, since a retry sends the same operation again.
    const build: Callback = Object.getPrototypeOf(operation).buildCommand;
    operation.buildCommand = (...given) => {
      const command = build.apply(operation, given);
      call.readCommand(command as Document);
      return command;
    };
    return call.watch(call.attempt(() => proceed(args)));
  };

  /** Version 5 sends a command to itself again, after it has pinned a load balancer's connection. */
  const ownCallbacks = new WeakSet<Callback>();
  const sendDocument: Interceptor = (args, proceed) => {
    const [ns, command, options, callback] = args as [Namespace, Document, Document, unknown];
    const session = options.session as object | undefined;
    const isHandshake = !session && 'ping' in command;
    if (
      isHandshake ||
      isTailing(session, command.getMore) ||
      ownCallbacks.has(callback as Callback)
    ) {
      return proceed(args);
    }
    const call = new MongoCall(server, tracking, ns, session);
    call.readCommand(command);
    // In later versions, a function in this place is the class of the reply.
    if (!isCallback(callback) || callback.prototype?.toObject)
      return call.watch(call.attempt(() => proceed(args)));
    const answered: Callback = (error, reply) => {
      if (error) call.finish(error);
      else call.readReply(reply);
      return callback(error, reply);
    };
    ownCallbacks.add(answered);
    return call.attempt(() => proceed(args.with(3, answered)));
  };

  tracking.patcher.wrap(server, 'command', (args, proceed, self) =>
    ('buildCommand' in Object(args[0]) ? sendOperation : sendDocument)(args, proceed, self),
  );
  tracking.patcher.wrapIfPresent(server, 'modernCommand', sendOperation);
}
