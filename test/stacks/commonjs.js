import { transformSync } from 'esbuild';

/** Rewrites an app's one-line imports as `require` calls. The rest may use a top-level `await`. */
export function toCommonJs(source) {
  const IMPORT = /^ *import .*;$/gm;
  const body = source.replace(IMPORT, '').replaceAll('import.meta.url', '__filename');
  const wrapped = `${source.match(IMPORT).join('\n')}\n(async () => {${body}})();`;
  return transformSync(wrapped, { format: 'cjs' }).code;
}
