import type { FindingSummary } from '../../src/api.ts';

/** The last folder and the file's name are enough to find it. */
const shortPath = (fileName: string): string => fileName.split(/[\\/]/).slice(-2).join('/');

/** The statement or URL that a finding is about, and the line that made the call. */
export function Evidence({ finding: { shape, site } }: { finding: FindingSummary }) {
  if (!shape && !site) return null;
  return (
    <span class="evidence">
      {shape && <code title={shape}>{shape}</code>}
      {site && (
        <code class="site" title={`${site.fileName}:${site.line}`}>
          {shortPath(site.fileName)}:{site.line}
        </code>
      )}
    </span>
  );
}
