// The viewer's routes. It has no single table of them, so each short string and anchored pattern
// in the command's code is tried on a running viewer, as a path and as a parameter.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync, Visitor } from 'rolldown/utils';
import { Client } from 'undici';
import { startFile } from '../../support/child.js';

const METHODS = ['GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'DELETE'];
/** The id of both the first item and its trace, so that a route that takes an id finds one. */
const ID = '1';
const ITEM = JSON.stringify({ tags: { 'ai.operation.id': ID } });

/** A pattern's text, once for each way through its groups. */
function expand(pattern) {
  const group = /\((?:\?:)?([^()]*)\)(\??)/.exec(pattern);
  if (!group) return [pattern.replace(/\.\+|\[\^\\?\/\]\+/g, ID).replace(/\\\/\?|[\\^$+]/g, '')];
  const choices = [...group[1].split('|'), ...(group[2] ? [''] : [])];
  return choices.flatMap((choice) => expand(pattern.replace(group[0], () => choice)));
}

function wordsIn(folder) {
  const words = [];
  const visitor = new Visitor({
    Literal({ value, regex }) {
      if (typeof value === 'string') words.push(value.replace(/\/:\w+/g, `/${ID}`));
      if (regex?.pattern.startsWith('^')) words.push(...expand(regex.pattern));
    },
  });
  for (const name of readdirSync(folder).filter((name) => name.endsWith('.js'))) {
    visitor.visit(parseSync(name, readFileSync(join(folder, name), 'utf8')).program);
  }
  const unique = new Set(words.map((word) => word.replace(/^\//, '')));
  return [...unique].filter((word) => /^(\w[\w.-]*(\/[\w.-]+)*)?$/.test(word)).sort();
}

async function filter(list, test) {
  const results = await Promise.all(list.map(test));
  return list.filter((_, index) => results[index]);
}

export async function reportRoutes(bin) {
  const words = wordsIn(dirname(bin));
  const viewer = startFile(bin, { args: ['view', '--port', '0'] });
  const client = new Client(/http:\/\/[\d.:]+/.exec(await viewer.waitForLine('http://'))[0]);

  async function statusOf(method, path, body) {
    const response = await client.request({ method, path, body });
    await response.body.dump();
    return response.statusCode;
  }
  const serves = async (method, path) => ![404, 405].includes(await statusOf(method, path));

  async function parametersOf(path) {
    const takes = async (name) => (await statusOf('GET', `${path}?${name}=`)) === 200;
    // A route that takes any parameter reads none.
    if (await takes('no-such-parameter')) return [];
    return filter(words.filter(Boolean), takes);
  }

  await statusOf('POST', '/v2/track', ITEM);
  const paths = [...new Set(words.flatMap((word) => [`/${word}`, `/api/${word}`]))];
  const known = await filter(paths, async (path) => (await statusOf('GET', path)) !== 404);
  const routes = new Map(known.sort().map((path) => [path, []]));
  // DELETE comes last, as it removes the item.
  for (const method of METHODS) {
    for (const path of await filter(known, (path) => serves(method, path))) {
      routes.get(path).push(method);
    }
  }
  const lines = [];
  for (const [path, methods] of routes) {
    lines.push(`${methods.join(', ')} ${path.replace(/\/1\b/g, '/<id>')}`);
    const parameters =
      methods.includes('GET') && !path.endsWith(`/${ID}`) ? await parametersOf(path) : [];
    if (parameters.length > 0) lines.push(`  ? ${parameters.join(' ')}`);
  }
  await client.close();
  return `== Viewer routes\n\n${lines.join('\n')}`;
}
