import type { TracingContext } from './tracing.ts';

/** An immutable map, as a list of changes with the latest first. */
class ValueContext implements TracingContext {
  constructor(
    private readonly outer: TracingContext | undefined,
    private readonly key: symbol,
    private readonly value: unknown,
  ) {}

  getValue(key: symbol): unknown {
    return key === this.key ? this.value : this.outer?.getValue(key);
  }

  setValue(key: symbol, value: unknown): TracingContext {
    return new ValueContext(this, key, value);
  }

  deleteValue(key: symbol): TracingContext {
    return this.setValue(key, undefined);
  }
}

export function contextWith(key: symbol, value: unknown): TracingContext {
  return new ValueContext(undefined, key, value);
}
