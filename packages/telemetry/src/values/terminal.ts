/** C0 and C1 controls, the marks that reorder text, and Unicode's own line breaks. */
const CONTROLS = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const SHORT_FORMS: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Writes control characters as JSON escapes, so text cannot control a terminal or forge a line. */
export function escapeControls(text: string): string {
  return text.replace(
    CONTROLS,
    (control) =>
      SHORT_FORMS[control] ?? `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/**
 * Matches terminal escape codes, such as colours and links. Node.js's `stripVTControlCharacters()`
 * is not used, because it takes quadratic time on some lines.
 */
const TERMINAL_CODES =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: These are what is to be removed.
  /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]/g;

export function stripTerminalCodes(text: string): string {
  return text.replace(TERMINAL_CODES, '');
}
