import { readFileSync } from 'node:fs';
import type { Reply } from './reply.ts';

const VIEW_PATH = /^\/(?:search|map|failures|metrics|flags|live|findings|trace\/.+)?$/;

/** Reads the built page once. No path from a request ever reaches the file system. */
export function loadPage(folder: URL): (path: string) => Reply | undefined {
  const file = (name: string, type: string): Reply => ({
    status: 200,
    type: `${type}; charset=utf-8`,
    body: readFileSync(new URL(name, folder)),
  });
  const html = file('index.html', 'text/html');
  const assets = new Map([
    ['/page.js', file('page.js', 'text/javascript')],
    ['/page.css', file('page.css', 'text/css')],
    ['/icon.svg', file('icon.svg', 'image/svg+xml')],
  ]);
  return (path) => (VIEW_PATH.test(path) ? html : assets.get(path));
}
