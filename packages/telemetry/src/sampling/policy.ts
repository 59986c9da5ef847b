import type { DependencyItem, Item, ItemKind, RequestItem } from '../items/items.ts';
import type { SamplingOptions, SamplingRule } from './options.ts';

const SLOW_MS = 5000;

export interface Rule {
  /** `undefined` stands for the general rate, which may adapt. */
  readonly percent: number | undefined;
  readonly keepsFailures: boolean;
  readonly slowMs: number;
}

function toRule(given: SamplingRule, fallback: Rule): Rule {
  const {
    percent,
    keepFailures = fallback.keepsFailures,
    keepSlowerThanMs = fallback.slowMs,
  } = given;
  const slowMs = keepSlowerThanMs === false ? Infinity : keepSlowerThanMs;
  return { percent, keepsFailures: keepFailures, slowMs };
}

/** Whether an operation's own item shows a failure or a delay that the rule keeps. */
export function isFailedOrSlow(item: RequestItem | DependencyItem, rule: Rule): boolean {
  return (rule.keepsFailures && !item.success) || item.duration > rule.slowMs;
}

/** The sampling options, ready for look-up. It never changes. */
export class Policy {
  readonly percent: number;
  readonly maxPerSecond: number | undefined;
  readonly general: Rule;
  readonly hasRoutes: boolean;
  private readonly byName = new Map<string, Rule>();
  private readonly longestPrefixFirst: [prefix: string, rule: Rule][] = [];
  private readonly byKind: Partial<Record<ItemKind, number>>;

  constructor({ percent = 100, maxPerSecond, routes = {}, kinds = {}, ...rule }: SamplingOptions) {
    this.percent = percent;
    this.maxPerSecond = maxPerSecond;
    this.general = toRule(rule, { percent: undefined, keepsFailures: true, slowMs: SLOW_MS });
    for (const [key, given] of Object.entries(routes)) {
      const own = toRule(typeof given === 'number' ? { percent: given } : given, this.general);
      if (key.endsWith('*')) this.longestPrefixFirst.push([key.slice(0, -1), own]);
      else this.byName.set(key, own);
    }
    this.longestPrefixFirst.sort(([a], [b]) => b.length - a.length);
    this.hasRoutes = Object.keys(routes).length > 0;
    const { event = 100, metric = 100, availability = 100 } = kinds;
    this.byKind = { ...kinds, event, metric, availability };
  }

  /** A whole name wins over a route, and both over a prefix. */
  ruleFor(name: string | undefined): Rule {
    if (!this.hasRoutes || typeof name !== 'string') return this.general;
    const route = name.replace(/^[A-Z-]+ /, '');
    const matches = ([prefix]: [string, Rule]): boolean =>
      name.startsWith(prefix) || route.startsWith(prefix);
    const whole = this.byName.get(name) ?? this.byName.get(route);
    return whole ?? this.longestPrefixFirst.find(matches)?.[1] ?? this.general;
  }

  /** `undefined` if the general rate applies. A kind at 100 is exempt, whatever its route. */
  fixedPercent(kind: ItemKind, rule: Rule): number | undefined {
    const byKind = this.byKind[kind];
    if (byKind === 100 || rule.percent === undefined) return byKind;
    return Math.min(rule.percent, byKind ?? 100);
  }

  /** Whether the item is reason enough to keep all of its operation. */
  forcesKeep(item: Item, rule: Rule): boolean {
    if (item.kind === 'request') return isFailedOrSlow(item, rule);
    return item.kind === 'exception' && this.keepsExceptions(rule);
  }

  /**
   * Whether an exception keeps its whole operation. It does not if exceptions have their own
   * percentage, because that percentage would then never apply.
   */
  keepsExceptions(rule: Rule): boolean {
    return rule.keepsFailures && (this.byKind.exception ?? 100) === 100;
  }
}
