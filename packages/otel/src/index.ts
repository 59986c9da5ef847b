// How spans become items. The viewer uses it too, so nothing here may load `@opentelemetry/api`.
export { applyCaller } from './conventions/caller.ts';
export { applyConventions } from './conventions/index.ts';
export { SpanAttributes, type SpanItem } from './conventions/span-attributes.ts';
export { spanEventItem } from './events.ts';
