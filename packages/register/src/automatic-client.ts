import { type RunningClient, runningClient } from '@reqsight/sdk';
import type { Diagnostics } from '@reqsight/telemetry';
import { NAMES } from './table.ts';

/** Reading the environment takes about 10 µs, so it is read again only this many times. */
const REREADS = 200;

/** The default client as `reqsight/register` uses it: before the app has loaded its `.env` file. */
export class AutomaticClient {
  private client: RunningClient | undefined = undefined;
  private rereadsLeft = REREADS;
  private checkedNames: ReadonlySet<string> | undefined = undefined;

  get isStarted(): boolean {
    return this.client !== undefined;
  }

  get diagnostics(): Diagnostics | undefined {
    return this.client?.pipeline.diagnostics;
  }

  /** Until this is called, nothing is tracked, sent or printed. */
  start(): void {
    if (this.client) return;
    const client = runningClient(undefined);
    this.client = client;
    let items = 0;
    client.pipeline.beforeItem = () => {
      if (++items === REREADS) client.pipeline.beforeItem = undefined;
      client.rereadEnvironment();
      this.checkNames(client);
    };
    client.trackOutgoingCalls();
    this.checkNames(client);
  }

  isEnabled(name: string): boolean {
    const { client } = this;
    if (client === undefined) return false;
    if (this.rereadsLeft > 0) {
      this.rereadsLeft--;
      client.rereadEnvironment();
    }
    this.checkNames(client);
    return !client.disabledIntegrations.has(name);
  }

  private checkNames({ disabledIntegrations, pipeline }: RunningClient): void {
    if (disabledIntegrations === this.checkedNames) return;
    this.checkedNames = disabledIntegrations;
    const message = describeUnknownNames(disabledIntegrations);
    if (message) pipeline.diagnostics.warn('disabledIntegrations', message);
  }
}

export function describeUnknownNames(disabled: Iterable<string>): string | undefined {
  const unknown = [...disabled].filter((name) => !NAMES.includes(name));
  if (unknown.length === 0) return undefined;
  return (
    `${JSON.stringify(unknown.join(', '))} cannot be disabled, because no integration has that ` +
    `name. Use one of: ${NAMES.join(', ')}.`
  );
}
