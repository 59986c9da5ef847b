/**
 * Posts each batch to a URL as JSON lines. reqsight does the batching, the retries and the spool.
 *
 * @param {string} url
 * @returns {import('reqsight').Exporter}
 */
export function webhookExporter(url) {
  return {
    name: 'webhook',
    spoolKey: url,
    async export(items, { signal }) {
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/x-ndjson' },
        body: items.map((item) => `${JSON.stringify(item)}\n`).join(''),
        signal,
      });
      await response.body?.cancel();
      // The same items would be refused again, so they are not retried.
      if (response.status === 400) return { rejected: items.length };
      if (!response.ok) throw new Error(`The webhook answered ${response.status}`);
    },
  };
}
