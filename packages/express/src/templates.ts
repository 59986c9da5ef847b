// Works out what each layer adds to a route's name. The result is cached for each layer.
import type { Request } from 'express';
import type { DeclaredPath, Layer } from './internals.ts';
import { probingNamer, UNKNOWN_MOUNT } from './probe.ts';
import { decompileMount, splitAlternatives } from './regexp-source.ts';

/** A template, or a function that picks one from the path that the layer matched. */
type Template = string | ((path: string) => string);

interface Choice {
  readonly template: string;
  matches(path: string): boolean;
}

const templates = new WeakMap<Layer, Template>();

function flatten(path: DeclaredPath): (string | RegExp)[] {
  return Array.isArray(path) ? path.flatMap(flatten) : [path as string | RegExp];
}

/** Unlike `test()`, `search()` leaves alone the position that the app's global RegExp remembers. */
function matching(pattern: RegExp): Choice['matches'] {
  return (path) => path.search(pattern) >= 0;
}

function chooseAmong(choices: readonly Choice[]): Template {
  const first = choices[0]?.template ?? UNKNOWN_MOUNT;
  if (choices.length <= 1) return first;
  return (path) => choices.find((choice) => choice.matches(path))?.template ?? first;
}

function declaredChoices({ regexp, matchers }: Layer, declared: DeclaredPath): Choice[] {
  const paths = flatten(declared);
  const sources = regexp && paths.length > 1 ? splitAlternatives(regexp.source) : [];
  return paths.map((path, index) => {
    const template = String(path);
    if (regexp) {
      const count = splitAlternatives(typeof path === 'string' ? path : path.source).length;
      const own = new RegExp(sources.splice(0, count).join('|'), regexp.flags);
      return { template, matches: matching(own) };
    }
    if (typeof path !== 'string') return { template, matches: matching(path) };
    return { template, matches: (text) => Boolean(matchers?.[index]?.(text)) };
  });
}

function decompiledChoices(regexp: RegExp, { keys = [] }: Layer): Choice[] {
  const names = keys.map(({ name }) => name).filter((name) => typeof name === 'string');
  return splitAlternatives(regexp.source).map((source) => ({
    template: decompileMount(source, names),
    matches: matching(new RegExp(source, regexp.flags)),
  }));
}

function studyMount(layer: Layer): Template {
  const { rawPath, regexp, matchers = [] } = layer;
  let choices: Choice[];
  if (rawPath !== undefined) choices = declaredChoices(layer, rawPath);
  else if (regexp) choices = decompiledChoices(regexp, layer);
  else return probingNamer(matchers);
  return chooseAmong(
    choices.map(({ template, matches }) => ({ template: template.replace(/\/+$/, ''), matches })),
  );
}

function templateOf(layer: Layer): Template {
  let template = templates.get(layer);
  if (template === undefined) {
    const { route } = layer;
    template = route ? chooseAmong(declaredChoices(layer, route.path)) : studyMount(layer);
    templates.set(layer, template);
  }
  return template;
}

function join(prefix: string, template: string): string {
  if (prefix === '') return template;
  if (template === '/' || template === '') return prefix;
  const hasSlash = template.startsWith('/') || template.startsWith('{/');
  return hasSlash ? prefix + template : `${prefix}/${template}`;
}

/** The whole template of a mount below `prefix`, which took `text` off the path. */
export function mountTemplate(prefix: string, layer: Layer, text: string): string {
  const template = templateOf(layer);
  if (typeof template === 'string') return join(prefix, template);
  return text === '' ? prefix : join(prefix, template(text));
}

/** The whole template of a route below `prefix`, which has matched `req.path`. */
export function routeTemplate(prefix: string, layer: Layer, req: Pick<Request, 'path'>): string {
  const template = templateOf(layer);
  return join(prefix, typeof template === 'string' ? template : template(req.path)) || '/';
}
