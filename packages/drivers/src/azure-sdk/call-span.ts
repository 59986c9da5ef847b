import { traceHeaders } from '@reqsight/correlation';
import { readField, type TelemetryContext } from '@reqsight/telemetry';
import { DriverCall } from '../driver-call.ts';
import type { InstrumentOptions } from '../options.ts';
import type { Entity } from './messaging.ts';
import { Span } from './span.ts';

class SdkCall extends DriverCall {
  /** A `RestError` has the HTTP status, and for most services a name such as `BlobNotFound`. */
  protected override codeOf(error: unknown): string {
    const status = readField(Object(error), 'statusCode');
    const hasName = typeof readField(Object(error), 'code') === 'string';
    return typeof status === 'number' && !hasName ? String(status) : super.codeOf(error);
  }
}

export interface CallInit {
  readonly name: string;
  readonly packageName: string;
  readonly entity: Entity | undefined;
  readonly caller: TelemetryContext | undefined;
}

/** One operation of the SDK, such as an upload. It is a dependency, with its HTTP calls beneath. */
export class CallSpan extends Span {
  override readonly context: TelemetryContext;
  readonly call: DriverCall;
  readonly packageName: string;
  private error: unknown;

  constructor(options: InstrumentOptions, { name, packageName, entity, caller }: CallInit) {
    super();
    this.call = new SdkCall(options, caller, name);
    this.packageName = packageName;
    this.context = { ...caller, trace: this.call.trace };
    // The HTTP calls beneath it are what leaves the process.
    this.call.item.operationKind = 'internal';
    this.call.item.type = 'InProc';
    if (entity) this.setEntity(entity);
  }

  setEntity({ address, attributes }: Entity): void {
    const { item } = this.call;
    item.operationKind = attributes['messaging.operation.type'] === 'send' ? 'producer' : 'client';
    item.type = 'Queue Message';
    item.target = address;
    item.attributes = attributes;
  }

  override setAttribute(name: string, value: unknown): void {
    const { item } = this.call;
    if (name !== 'az.namespace' || !value || item.attributes?.[name] !== undefined) return;
    item.type = `${item.type} | ${value}`;
    item.attributes = { ...item.attributes, [name]: String(value) };
  }

  override setStatus({ status, error }: { status: string; error?: unknown }): void {
    this.error = status === 'error' ? (error ?? new Error()) : undefined;
  }

  override headers(): Record<string, string> {
    return traceHeaders(this.call.trace, 'w3c');
  }

  override end(): void {
    this.call.finish(this.error);
  }
}

/** Work that is part of `owner`, with no item of its own: an HTTP call, or an inner operation. */
export class InnerSpan extends Span {
  override readonly context: TelemetryContext;

  constructor(readonly owner: CallSpan) {
    super();
    this.context = owner.context;
  }
}

/** Gives a message the trace of the call that sends it. */
export class MessageSpan extends InnerSpan {
  override setAttribute(name: string, value: unknown): void {
    this.owner.setAttribute(name, value);
  }

  override headers(): Record<string, string> {
    return this.owner.headers();
  }
}
