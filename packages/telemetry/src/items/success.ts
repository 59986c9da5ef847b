import type { DependencyItem, RequestItem } from './items.ts';

/** A 401 is a normal step of signing in, so it does not count against the service. */
export function isRequestSuccess(status: number): boolean {
  return !(status >= 400) || status === 401;
}

/** Derives success from the result code, for items that do not state it. */
export function isSuccessCode({ kind, resultCode }: RequestItem | DependencyItem): boolean {
  const code = Number(resultCode);
  return kind === 'request' ? isRequestSuccess(code) : !(code >= 400);
}
