/** The most that Microsoft's exporter sends of a model's input or output, in bytes. */
export const MAX_GEN_AI_CONTENT = 262_144;

const CONTENT_KEY =
  /^gen_ai\.(?:(?:input|output)\.messages|system_instructions|tool\.(?:definitions|call\.(?:arguments|result))|evaluation\.explanation)$/;

/** Whether the attribute holds a model's input or output, which may be longer than other values. */
export function isGenAiContent(key: string): boolean {
  return CONTENT_KEY.test(key);
}
