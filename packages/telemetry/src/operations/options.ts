// An operation's options are built at run time, often from a message. A mistake in them must not
// stop the work, so it is reported and fixed.
import { alwaysW3c, toTraceId } from '@reqsight/correlation';
import type { Link } from '../items/items.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { UNNAMED } from '../values/text.ts';
import { isObject, toOptionalText, toText } from '../values/values.ts';
import type { OperationOptions } from './operation.ts';

const KINDS: readonly unknown[] = ['server', 'consumer', 'client', 'producer', 'internal'];
const STEP_KINDS = KINDS.slice(2);
const SPAN_ID = /^[\da-f]{16}$/;

/** Converts ids or headers to a list of one link. The list is empty if they hold no valid trace. */
export function toLinks(link: unknown, pipeline: Pipeline): Link[] {
  if (!isObject(link)) return [];
  if ('traceId' in link && 'spanId' in link) {
    const traceId = toTraceId(toText(link.traceId));
    const spanId = toText(link.spanId).toLowerCase();
    return traceId !== undefined && SPAN_ID.test(spanId) ? [{ traceId, spanId }] : [];
  }
  const { traceId, parentId } = pipeline.continueTrace(link);
  return parentId === undefined ? [] : [{ traceId, spanId: parentId }];
}

function normalizeParent(options: OperationOptions): OperationOptions['parent'] {
  const { parent, kind } = options;
  if (typeof parent === 'string' || ArrayBuffer.isView(parent))
    return alwaysW3c({ traceparent: parent });
  if (isObject(parent)) return parent;
  // A message without headers must not join the trace of whoever registered its consumer.
  return 'parent' in options && !STEP_KINDS.includes(kind) ? {} : undefined;
}

export function normalizeOptions(
  given: OperationOptions,
  diagnostics: Diagnostics,
): OperationOptions {
  const options: OperationOptions = isObject(given) ? given : { name: '' };
  const report = (option: string, message: string): undefined => {
    diagnostics.warn(`operation-${option}`, `An operation's ${option} ${message}`);
  };
  const name = toOptionalText(options.name);
  if (!name) report('name', "is missing. Pass options such as { name: 'nightly import' }.");
  const { kind, links } = options;
  return {
    name: name || UNNAMED,
    kind:
      kind == null || KINDS.includes(kind)
        ? kind
        : report('kind', `is ${toText(kind)}, so the default applies. Use ${KINDS.join(', ')}.`),
    type: toOptionalText(options.type),
    target: toOptionalText(options.target),
    data: toOptionalText(options.data),
    parent: normalizeParent(options),
    operationId: toOptionalText(options.operationId) || undefined,
    links:
      links == null || Array.isArray(links)
        ? links
        : report('links', 'are not a list and were left out. Pass a list.'),
    properties: options.properties,
    context: options.context,
  };
}
