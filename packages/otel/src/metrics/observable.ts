import type { Attributes, Observable, ObservableCallback } from '@opentelemetry/api';
import { isThenable, toText } from '@reqsight/telemetry';

/** What one callback reported for one instrument, with the last value for each set of attributes. */
export type Reading = Map<string, { value: number; attributes: Attributes }>;
type Readings = Map<unknown, Reading>;
type Observe = (observable: unknown, value: number, attributes?: Attributes) => void;

/**
 * Calls `read` whenever an instrument is read, until the returned function is called. `source` is
 * the library's callback.
 */
export type Subscribe = (source: object, read: () => Reading | Promise<Reading>) => () => void;

/** A callback that runs once in a reading, however many instruments it reports for. */
export class SharedCallback {
  private readonly stops = new Map<BridgeObservable, () => void>();
  private latest: Readings | Promise<Readings> = new Map();
  /** The instruments that have yet to get `latest`. */
  private unserved = new Set<BridgeObservable>();

  constructor(
    private readonly source: object,
    private readonly callback: (observe: Observe) => unknown,
  ) {}

  get isUsed(): boolean {
    return this.stops.size > 0;
  }

  attach(observable: BridgeObservable): void {
    if (typeof this.source !== 'function' || this.stops.has(observable)) return;
    this.stops.set(
      observable,
      observable.subscribe(this.source, () => this.read(observable)),
    );
  }

  detach(observable: BridgeObservable): void {
    this.stops.get(observable)?.();
    this.stops.delete(observable);
    this.unserved.delete(observable);
  }

  private read(observable: BridgeObservable): Reading | Promise<Reading> {
    if (!this.unserved.has(observable)) {
      this.unserved = new Set(this.stops.keys());
      this.latest = this.run();
      // All instruments are read in one go. One that was skipped must not get these values later.
      queueMicrotask(() => this.unserved.clear());
    }
    this.unserved.delete(observable);
    const own = (all: Readings): Reading => all.get(observable) ?? new Map();
    return this.latest instanceof Map ? own(this.latest) : this.latest.then(own);
  }

  private run(): Readings | Promise<Readings> {
    const readings: Readings = new Map([...this.stops.keys()].map((each) => [each, new Map()]));
    try {
      const result = this.callback((observable, value, attributes) => {
        // The copy is needed because a loop may reuse one object for its attributes.
        const copy = { ...attributes };
        const key = toText(
          Object.keys(copy)
            .sort()
            .map((name) => [name, copy[name]]),
        );
        readings.get(observable)?.set(key, { value, attributes: copy });
      });
      return isThenable(result) ? Promise.resolve(result).then(() => readings) : readings;
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

export class BridgeObservable implements Observable {
  private readonly callbacks = new Map<ObservableCallback, SharedCallback>();

  constructor(readonly subscribe: Subscribe) {}

  addCallback(callback: ObservableCallback): void {
    if (this.callbacks.has(callback)) return;
    const shared = new SharedCallback(callback, (observe) =>
      callback({ observe: (value, attributes) => observe(this, value, attributes) }),
    );
    this.callbacks.set(callback, shared);
    shared.attach(this);
  }

  removeCallback(callback: ObservableCallback): void {
    this.callbacks.get(callback)?.detach(this);
    this.callbacks.delete(callback);
  }
}
