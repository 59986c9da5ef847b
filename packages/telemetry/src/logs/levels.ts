import type { Severity } from '../items/items.ts';
import { type Check, check, isRecord } from '../values/option-checks.ts';

/** pino's numeric levels. A custom level is compared with these by its number. */
const VALUES = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60, silent: Infinity };

/** The names of Application Insights, syslog, winston, .NET, Java and Python on the same scale. */
const SYNONYMS = new Map<string, number>([
  ...Object.entries(VALUES).filter(([name]) => name !== 'silent'),
  ...Object.entries({ silly: 10, finest: 10, verbose: 20, fine: 20, http: 30, information: 30 }),
  ...Object.entries({ notice: 35, warning: 40, err: 50, severe: 50, critical: 60, crit: 60 }),
  ...Object.entries({ alert: 60, emerg: 60, emergency: 60, panic: 60 }),
]);

export function levelNamed(name: string): number | undefined {
  return SYNONYMS.get(name.toLowerCase());
}

export function isStandardLevel(name: string): boolean {
  return Object.hasOwn(VALUES, name);
}

export function severityOf(level: number): Severity {
  if (level < VALUES.info) return 'verbose';
  if (level < VALUES.warn) return 'information';
  if (level < VALUES.error) return 'warning';
  return level < VALUES.fatal ? 'error' : 'critical';
}

/** A log level on pino's scale, from `trace` (10) to `fatal` (60). `silent` forwards nothing. */
export type LogLevel = keyof typeof VALUES;
/**
 * The lowest log level to forward: one level, or levels by category prefix. The longest matching
 * prefix wins. The key `default` covers other categories and is `info` unless set.
 */
export type LogLevelsOption = LogLevel | number | Readonly<Record<string, LogLevel | number>>;

/** Explains whether a log line of some category and level is forwarded. */
export interface LogLevelDecision {
  /** Whether reqsight forwards the line, provided that the logger's own level lets it through. */
  readonly forwarded: boolean;
  /** The category prefix that decided, or `default`. */
  readonly rule: string;
  /** The least level that the rule forwards. */
  readonly minimum: LogLevel | number;
  /** The decision and its reason, as a sentence. */
  readonly explanation: string;
}

const aLevel = check(
  `a number or one of ${Object.keys(VALUES).join(', ')}`,
  (value) => Number.isFinite(value) || (typeof value === 'string' && Object.hasOwn(VALUES, value)),
);

export const checkLogLevels: Check = (value, path) => {
  if (!isRecord(value)) return aLevel(value, path);
  for (const [prefix, level] of Object.entries(value)) {
    aLevel(level, `${path}[${JSON.stringify(prefix)}]`);
    if (prefix.includes('*')) {
      throw new TypeError(
        `reqsight: ${path} has the key "${prefix}"; keys are prefixes, so leave out the *.`,
      );
    }
  }
};

function rank(level: LogLevel | number): number {
  return typeof level === 'number' ? level : VALUES[level];
}

type Rule = readonly [prefix: string, minimum: LogLevel | number];

/** Which log lines are forwarded. The longest prefix of the category wins, else the default. */
export class LogLevels {
  /** No category forwards a level below this, so such a line need not be read. */
  readonly lowest: number;
  private readonly longestFirst: readonly Rule[];
  private readonly fallback: Rule;

  /** If the option has no default, `inherited` decides for the categories that it leaves out. */
  constructor(option: LogLevelsOption = {}, inherited?: LogLevels) {
    const { default: fallback, ...byPrefix } =
      typeof option === 'object' ? option : { default: option };
    const own = (Object.entries(byPrefix) as Rule[]).sort(([a], [b]) => b.length - a.length);
    const rest = fallback === undefined ? inherited : undefined;
    this.fallback = rest?.fallback ?? ['default', fallback ?? 'info'];
    this.longestFirst = [...own, ...(rest?.longestFirst ?? [])];
    this.lowest = Math.min(
      ...[this.fallback, ...this.longestFirst].map(([, level]) => rank(level)),
    );
  }

  forwards(category: string, level: LogLevel | number): boolean {
    return rank(level) >= rank(this.ruleFor(category)[1]);
  }

  /** Explains the decision for a line. `blocker` is the reason, if any, why no line is sent. */
  explain(
    category: string,
    level: LogLevel | number,
    { blocker, destination }: { blocker?: string; destination?: string },
  ): LogLevelDecision {
    aLevel(level, 'the level');
    const deciding = this.ruleFor(category);
    const [rule, minimum] = deciding;
    const passes = this.forwards(category, level);
    const forwarded = passes && blocker === undefined;
    const why =
      deciding === this.fallback
        ? 'no prefix matches, and the default'
        : `the longest matching prefix, ${JSON.stringify(rule)},`;
    const caveat = forwarded ? " The logger's own level must let it through first." : '';
    const ruling = `${why} is set to ${minimum}`;
    const reason = passes && blocker ? `${ruling}, but ${blocker}` : ruling;
    const verdict = `is ${forwarded ? '' : 'not '}forwarded${destination ? ` to ${destination}` : ''}`;
    const explanation = `${level} in ${JSON.stringify(category)} ${verdict}: ${reason}.${caveat}`;
    return { forwarded, rule, minimum, explanation };
  }

  private ruleFor(category: string): Rule {
    return this.longestFirst.find(([prefix]) => category.startsWith(prefix)) ?? this.fallback;
  }
}
