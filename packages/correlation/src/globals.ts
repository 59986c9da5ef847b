// A process can hold several copies of reqsight: ESM and CommonJS, bundles, or two releases. They
// find each other's state through registered symbols, so `instanceof` cannot be trusted on it.

/** Raise this with each release that changes an internal class. Release 0.1.0 counts as 1. */
const INTERNALS_VERSION = 2;

/** A key for state that only copies with the same internals may touch. */
export function versionedKey(name: string): symbol {
  return Symbol.for(`reqsight.v${INTERNALS_VERSION}.${name}`);
}

/** A key for state that all releases share. The shape of that state must never change. */
export function stableKey(name: string): symbol {
  return Symbol.for(`reqsight.${name}`);
}

/** Returns the process's one value for `key`, and creates it if no copy of reqsight has yet. */
export function globalValue<Value>(key: symbol, create: () => Value): Value {
  if (!(key in globalThis)) {
    Object.defineProperty(globalThis, key, { value: create(), configurable: true });
  }
  return Reflect.get(globalThis, key);
}
