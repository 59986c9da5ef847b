import { isThenable } from '../values/values.ts';
import type { Diagnostics } from './diagnostics.ts';

interface GuardOptions {
  /** The callback's name, worded to start a sentence in a warning. */
  readonly name: string;
  /** A sentence for the warning that says what happens when the callback gives no result. */
  readonly consequence: string;
  readonly diagnostics: () => Diagnostics;
}

/**
 * Makes a callback from the user's options safe to call. If it throws or returns a promise, that
 * is reported once and the call gives `undefined`.
 */
export function guardCallback<Args extends unknown[], Result>(
  callback: (...args: Args) => Result,
  { name, consequence, diagnostics }: GuardOptions,
): (...args: Args) => Result | undefined {
  return (...args) => {
    try {
      const result = callback(...args);
      if (!isThenable(result)) return result;
      result.then(undefined, () => {});
      const message = `${name} returned a promise. ${consequence} Make it synchronous.`;
      diagnostics().warn(`promise:${name}`, message);
    } catch (error) {
      diagnostics().threw(name, error, consequence);
    }
    return undefined;
  };
}
