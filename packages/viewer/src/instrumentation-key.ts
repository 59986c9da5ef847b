/** Any key is accepted. This one has the form that every SDK's own check wants. */
export const INSTRUMENTATION_KEY = '00000000-0000-4000-8000-000000000000';
