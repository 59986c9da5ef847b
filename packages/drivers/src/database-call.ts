import {
  activeContext,
  type Properties,
  readField,
  type TelemetryContext,
} from '@reqsight/telemetry';
import { DriverCall } from './driver-call.ts';
import type { DatabaseOptions } from './options.ts';
import { addressOf, addServerAttributes, type Server } from './server.ts';

/** What differs from one kind of database to the next. */
export interface DatabaseSystem {
  /** `db.system.name` in OpenTelemetry. */
  readonly name: string;
  /** The dependency type in Application Insights, if it is not `name`. */
  readonly type?: string;
  readonly defaultPort: number;
  /** The server's own code for an error that it sent. */
  statusOf(error: Readonly<Record<string, unknown>>): string | undefined;
}

export interface DatabaseServer extends Server {
  readonly database: string | undefined;
}

/** One instrumented connection or pool. */
export interface Database {
  readonly system: DatabaseSystem;
  readonly options: DatabaseOptions;
  /** Called when a call ends, since a pool may not know its server sooner. */
  locate(): DatabaseServer | undefined;
  lastTarget?: DatabaseServer & { readonly target: string };
}

export interface Command {
  /** A verb such as `SELECT` or `HGET`. */
  readonly operation: string;
  readonly table?: string | undefined;
  /** As much of the statement as the options allow. */
  readonly text?: string | undefined;
  /** The result of `callName()`, for a command that is cached. */
  readonly name?: string;
}

export function callName(operation: string, table: string | undefined): string {
  return table === undefined ? operation : `${operation} ${table}`;
}

/** The same string is returned for the same server, since a new one is slow to compare and encode. */
function targetOf(database: Database, server: DatabaseServer): string {
  const last = database.lastTarget;
  const { host, port, database: name } = server;
  if (last && last.host === host && last.port === port && last.database === name)
    return last.target;
  const address = addressOf(server, database.system.defaultPort);
  const target = name ? `${address}|${name}` : address;
  database.lastTarget = { host, port, database: name, target };
  return target;
}

export class DatabaseCall extends DriverCall {
  private readonly attributes: Properties;

  constructor(
    private readonly database: Database,
    command: Command,
    context: TelemetryContext | undefined,
  ) {
    super(database.options, context, command.operation);
    this.attributes = { 'db.system.name': database.system.name };
    this.item.attributes = this.attributes;
    this.item.type = database.system.type ?? database.system.name;
    this.describe(command);
  }

  /** Names the call. Some drivers tell the command only once they have a connection. */
  describe({ operation, table, text, name }: Command): void {
    this.item.name = name ?? callName(operation, table);
    this.attributes['db.operation.name'] = operation;
    if (table !== undefined) this.attributes['db.collection.name'] = table;
    this.item.data = text;
    this.probe?.setRunning(true);
  }

  protected override describeTarget(): void {
    const server = this.database.locate();
    if (server === undefined) return;
    this.item.target = targetOf(this.database, server);
    addServerAttributes(this.attributes, server);
    if (server.database) this.attributes['db.namespace'] = server.database;
  }

  protected override codeOf(error: unknown): string {
    const status = this.database.system.statusOf(Object(error));
    if (status === undefined) return super.codeOf(error);
    this.attributes['db.response.status_code'] = status;
    // MySQL has a name for each number, such as ER_DUP_ENTRY.
    return typeof readField(Object(error), 'code') === 'string' ? super.codeOf(error) : status;
  }
}

/** Starts timing the wait for a pooled connection. Finish it only if the wait fails. */
export function startCheckout(database: Database): DatabaseCall {
  const checkout = new DatabaseCall(database, { operation: 'CONNECT' }, activeContext());
  checkout.probe?.setRunning(false);
  return checkout;
}
