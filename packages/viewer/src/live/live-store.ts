import type { Fields } from '../envelopes/values.ts';
import { HttpError } from '../http-error.ts';
import { LIVE_SECONDS, MAX_LIVE_SERVERS, MAX_SAMPLES } from '../limits.ts';
import { groupBy } from '../queries/stats.ts';
import type { LiveFilter, LiveReply, Sample } from './api.ts';
import type { DataPoint } from './data-point.ts';
import { isFailedCall, kindOf, sampleOf } from './documents.ts';
import { joinFigures } from './figures.ts';
import { configurationFor, isCall } from './filter.ts';
import { ServerHistory } from './server-history.ts';

/** The Live page reads each second, so this much silence means that it was closed. */
const SUBSCRIPTION_MS = 5000;
/** Longer than the 5 s that a client waits after its first ping. */
const LISTED_SECONDS = 7;

const currentSecond = (): number => Math.floor(Date.now() / 1000);

/** Keeps the last minute of live metrics, the newest samples, and the filter that clients apply. */
export class LiveStore {
  configuration = configurationFor(undefined);
  private filter: LiveFilter | undefined;
  private readonly histories = new Map<string, ServerHistory>();
  private samples: Sample[] = [];
  private sampleCount = 0;
  private subscribedUntil = 0;

  constructor(private readonly hasTrace: (traceId: string) => boolean) {}

  get isSubscribed(): boolean {
    return performance.now() < this.subscribedUntil;
  }

  setFilter(filter: LiveFilter | undefined): void {
    this.configuration = configurationFor(filter);
    this.filter = filter;
    this.clearSamples();
    for (const history of this.histories.values()) history.forgetFilter();
  }

  clearSamples(): void {
    this.samples = [];
  }

  ping(points: readonly DataPoint[]): void {
    for (const { server } of points) this.historyOf(server);
  }

  /** `etag` names the configuration under which the client collected the points. */
  post(points: readonly DataPoint[], etag: unknown): void {
    const isFiltered = etag === this.configuration.ETag;
    points.forEach(({ server, figures, documents, errors }, index) => {
      const history = this.historyOf(server);
      // A client that could not post sends the seconds that it missed, oldest first.
      const second = currentSecond() - (points.length - 1 - index);
      history.add(isFiltered ? figures : { ...figures, matches: undefined }, second);
      // Some clients report an error once only, so it stays until the filter changes.
      if (isFiltered && errors.length > 0) history.errors = errors;
      const wanted = documents.filter((document) => this.wants(document, isFiltered));
      for (const document of wanted.slice(-MAX_SAMPLES)) {
        const id = ++this.sampleCount;
        this.samples.push({ id, time: Date.now(), role: server.role, ...sampleOf(document) });
      }
      this.samples = this.samples.slice(-MAX_SAMPLES);
    });
  }

  /** Reading is what keeps clients subscribed. `role` narrows the reply to one service. */
  watch(role: string | undefined): LiveReply {
    this.subscribedUntil = performance.now() + SUBSCRIPTION_MS;
    this.forgetSilentServers();
    const isInScope = (one: { role: string }): boolean => role === undefined || one.role === role;
    const histories = [...this.histories.values()].filter(({ server }) => isInScope(server));
    const now = currentSecond();
    // The current second is left out, because some servers have yet to post in it.
    const start = now - LIVE_SECONDS;
    const bucketsOf = (some: readonly ServerHistory[]) =>
      Array.from({ length: LIVE_SECONDS }, (_, index) =>
        joinFigures(some.flatMap((history) => history.at(start + index) ?? [])),
      );
    return {
      timeline: { start: start * 1000, step: 1000, count: LIVE_SECONDS },
      buckets: bucketsOf(histories),
      services: [...groupBy(histories, ({ server }) => server.role)].map(([role, own]) => ({
        role,
        buckets: bucketsOf(own).map(({ cpu, memory }) => ({ cpu, memory })),
      })),
      servers: histories
        .filter(({ lastSeen }) => now - lastSeen <= LISTED_SECONDS)
        .map((history) => history.describe()),
      samples: this.samples
        .filter(isInScope)
        .map((sample) => ({ ...sample, hasTrace: this.hasTrace(sample.traceId ?? '') }))
        .reverse(),
      filter: this.filter,
    };
  }

  /**
   * A client of version 1 sends every item, and any client may be a filter behind. Their documents
   * are kept only if they are sure to match.
   */
  private wants(document: Fields, isFiltered: boolean): boolean {
    const kind = kindOf(document);
    if (kind === undefined) return false;
    if (!this.filter) return isFiltered || !isCall(kind) || isFailedCall(document);
    return kind === this.filter.kind && (isFiltered || this.filter.field === undefined);
  }

  private historyOf(server: DataPoint['server']): ServerHistory {
    this.forgetSilentServers();
    const lastSeen = currentSecond();
    const known = this.histories.get(server.streamId);
    if (known) return Object.assign(known, { server, lastSeen });
    if (this.histories.size >= MAX_LIVE_SERVERS) {
      const fix = 'Stop some, and wait a minute.';
      throw new HttpError(429, `The viewer follows at most ${MAX_LIVE_SERVERS} servers. ${fix}`);
    }
    const history = new ServerHistory(server, lastSeen);
    this.histories.set(server.streamId, history);
    return history;
  }

  private forgetSilentServers(): void {
    const oldest = currentSecond() - LIVE_SECONDS;
    for (const [id, { lastSeen }] of this.histories)
      if (lastSeen < oldest) this.histories.delete(id);
  }
}
