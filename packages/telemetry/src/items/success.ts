import type { DependencyItem, RequestItem } from './items.ts';

/** A 401 is a normal step of signing in, so it does not count against the service. */
export function isRequestSuccess(status: number): boolean {
  return !(status >= 400) || status === 401;
}

/** The outcome that a result code stands for, when none is stated. */
export function isSuccessCode({ kind, resultCode }: RequestItem | DependencyItem): boolean {
  const code = Number(resultCode);
  return kind === 'request' ? isRequestSuccess(code) : !(code >= 400);
}
