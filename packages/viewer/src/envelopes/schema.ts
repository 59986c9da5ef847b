// The parts of the ingestion service's published schema that make it reject or truncate an item.
import type { Kind } from '../api.ts';

export interface Rule {
  /** @defaultValue 'text' */
  readonly type?: 'text' | 'duration' | 'number' | 'boolean' | Rules;
  readonly required?: boolean;
  readonly maxLength?: number;
}

/** As the `type` of a rule, it means a list of objects with these fields. */
export type Rules = { readonly [field: string]: Rule };

const optional = (maxLength: number): Rule => ({ maxLength });
const required = (maxLength: number): Rule => ({ maxLength, required: true });
const duration: Rule = { type: 'duration', required: true };
const success: Rule = { type: 'boolean', required: true };

const FRAME: Rules = { method: required(1024), assembly: optional(1024), fileName: optional(1024) };
const EXCEPTION: Rules = {
  typeName: required(1024),
  message: required(32_768),
  stack: optional(32_768),
  parsedStack: { type: FRAME },
};
const POINT: Rules = {
  name: required(1024),
  ns: optional(256),
  value: { type: 'number', required: true },
};
const PAGE_VIEW: Rules = {
  id: optional(512),
  name: required(512),
  duration: { type: 'duration' },
  url: optional(2048),
  referrerUri: optional(2048),
};

const type = (kind: Kind, rules: Rules): { kind: Kind; rules: Rules } => ({ kind, rules });

export const BASE_TYPES = new Map(
  Object.entries({
    RequestData: type('request', {
      id: required(512),
      name: optional(1024),
      duration,
      responseCode: required(1024),
      success,
      source: optional(1024),
      url: optional(2048),
    }),
    RemoteDependencyData: type('dependency', {
      id: optional(512),
      name: required(1024),
      duration,
      success: { type: 'boolean' },
      resultCode: optional(1024),
      type: optional(1024),
      target: optional(1024),
      data: optional(8192),
    }),
    ExceptionData: type('exception', {
      exceptions: { type: EXCEPTION, required: true },
      problemId: optional(1024),
    }),
    MessageData: type('log', { message: required(32_768) }),
    EventData: type('event', { name: required(512) }),
    MetricData: type('metric', { metrics: { type: POINT, required: true } }),
    AvailabilityData: type('availability', {
      id: required(512),
      name: required(1024),
      duration,
      success,
      runLocation: optional(1024),
      message: optional(8192),
    }),
    PageviewData: type('pageView', PAGE_VIEW),
    PageViewData: type('pageView', PAGE_VIEW),
    // The browser SDK sends these timings beside the page view, under the same id.
    PageviewPerformanceData: type('browserTiming', PAGE_VIEW),
    PageViewPerformanceData: type('browserTiming', PAGE_VIEW),
  }),
);

export const ENVELOPE: Rules = { name: required(1024), seq: optional(64) };

const TAGS_BY_LENGTH = {
  1024: 'application.ver device.id operation.name operation.syntheticSource user.accountId user.authUserId',
  512: 'operation.parentId',
  256: 'cloud.role cloud.roleVer cloud.roleInstance cloud.location device.model device.oemName device.osVersion location.country location.province location.city internal.nodeName',
  128: 'operation.id user.id',
  64: 'session.id device.locale device.type operation.correlationVector internal.sdkVersion internal.agentVersion',
  46: 'location.ip',
  5: 'session.isFirst',
};

export const TAG_LENGTHS = new Map<string, number>(
  Object.entries(TAGS_BY_LENGTH).flatMap(([length, names]) =>
    names.split(' ').map((name) => [`ai.${name}`, Number(length)] as const),
  ),
);

export const MAX_ITEM_BYTES = 65_536;
export const MAX_KEY_LENGTH = 150;
export const MAX_VALUE_LENGTH = 8192;
export const MAX_HOURS_OLD = 48;
export const MAX_HOURS_AHEAD = 2;
