// `reqsight/register` and any number of `AiModule`s share one set of patches.
import { globalValue, versionedKey } from '@reqsight/correlation';
import { type Client, instancePatcher, type Library } from '@reqsight/sdk';
import type { Patcher } from '@reqsight/telemetry';

interface Shared {
  readonly patched: WeakSet<object>;
  /** The error that NestJS has passed to a request's filters, by the request's operation. */
  readonly filteredErrors: WeakMap<object, unknown>;
  /** Set by `reqsight/register`. */
  library?: Library;
  /** Set by the latest `AiModule`. Its client gets the lines that are logged outside requests. */
  module?: { readonly client: Client | undefined };
}

export const shared: Shared = globalValue<Shared>(versionedKey('nestjs'), () => ({
  patched: new WeakSet(),
  filteredErrors: new WeakMap(),
}));

export const patcher: Patcher = instancePatcher(
  'NestJS',
  () => shared.module !== undefined || shared.library?.isEnabled() === true,
);

/** Returns true the first time that it is given an object. */
export function isUnpatched(target: object): boolean {
  if (shared.patched.has(target)) return false;
  shared.patched.add(target);
  return true;
}
