import type { ItemKind } from '../items/items.ts';
import {
  aBoolean,
  aNumber,
  type Check,
  check,
  isRecord,
  rejectOption,
  shape,
} from '../values/option-checks.ts';

/** Sampling settings for all operations or for one route. A route inherits those that it omits. */
export interface SamplingRule {
  /** The share of traces to keep, from 0 to 100. @defaultValue 100 */
  percent?: number;
  /** Keeps all items of an operation that fails or records an exception. @defaultValue true */
  keepFailures?: boolean;
  /**
   * Keeps all items of an operation that lasts longer than this many milliseconds. `false` turns
   * this off.
   * @defaultValue 5000
   */
  keepSlowerThanMs?: number | false;
}

/** Decides which share of the telemetry is sent. Standard metrics are counted before sampling. */
export interface SamplingOptions extends SamplingRule {
  /**
   * Lowers the percentage under load, to keep about this many operations a second.
   * @defaultValue no limit
   */
  maxPerSecond?: number;
  /**
   * A fixed percentage or a rule, by operation name (`GET /orders/:id`) or route (`/orders/:id`).
   * A key that ends in `*` is a prefix.
   */
  routes?: Readonly<Record<string, number | SamplingRule>>;
  /**
   * A fixed percentage, from 0 to 100, by kind of item.
   * @defaultValue 100 for `event`, `metric` and `availability`
   */
  kinds?: Readonly<Partial<Record<ItemKind, number>>>;
}

const aPercent = aNumber(0, 100);

const RULE_CHECKS = {
  percent: aPercent,
  keepFailures: aBoolean,
  keepSlowerThanMs: check(
    'a number of milliseconds or false',
    (value) => value === false || (typeof value === 'number' && value >= 0),
  ),
};

const aRule = shape<SamplingRule>(RULE_CHECKS);

const checkObject = shape<SamplingOptions>({
  ...RULE_CHECKS,
  maxPerSecond: check('a number above 0', (value) => typeof value === 'number' && value > 0),
  routes(value, path) {
    if (!isRecord(value)) rejectOption(path, value, "an object such as { '/health': 0 }");
    for (const [key, rule] of Object.entries(value)) {
      (isRecord(rule) ? aRule : aPercent)(rule, `${path}[${JSON.stringify(key)}]`);
    }
  },
  kinds: shape<Record<ItemKind, number>>({
    request: aPercent,
    dependency: aPercent,
    exception: aPercent,
    trace: aPercent,
    event: aPercent,
    metric: aPercent,
    availability: aPercent,
    pageView: aPercent,
  }),
});

export const checkSamplingOption: Check = (value, path) => {
  if (isRecord(value)) checkObject(value, path);
  else if (value !== false) rejectOption(path, value, 'false or an object such as { percent: 10 }');
};
