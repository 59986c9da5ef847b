import { activeContext } from './base-operation.ts';

/**
 * A caller writes the `tracestate`, so all but plain characters are escaped. That includes `$` and
 * `{`, which `String.replace()` and template engines would act on.
 */
function metaTag(name: string, content: string | undefined): string {
  if (!content) return '';
  const escaped = content.replace(/[^\w=,.:;@/-]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<meta name="${name}" content="${escaped}">`;
}

/**
 * Returns HTML `<meta>` tags from which the Application Insights browser SDK joins the current
 * request's trace. The text is already escaped, and is empty outside a recorded operation. Leave it
 * out of pages that are cached, or all their visitors share one trace.
 *
 * @example
 * ```ts
 * res.send(`<!doctype html><head>${traceMetaTags()}</head>`);
 * ```
 */
export function traceMetaTags(): string {
  const context = activeContext();
  if (context?.operation === undefined || context.silent) return '';
  const { TRACEPARENT, TRACESTATE } = context.operation.root.traceEnv();
  return metaTag('traceparent', TRACEPARENT) + metaTag('tracestate', TRACESTATE);
}
