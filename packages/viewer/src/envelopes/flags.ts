// Validates an envelope against the schema, and flags what the service would reject or truncate.
import { isGenAiContent, MAX_GEN_AI_CONTENT, truncate } from '@reqsight/telemetry';
import type { Flag } from '../api.ts';
import { withCommas } from '../limits.ts';
import * as schema from './schema.ts';

import {
  durationOf,
  type Fields,
  fieldsOf,
  listOfFields,
  numberOf,
  partsOf,
  textOf,
  timeOf,
} from './values.ts';

const HOUR_MS = 3_600_000;
const MAX_FLAGS_OF_A_KIND = 10;
const KEY = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

const TYPES: Record<Extract<schema.Rule['type'], string>, [string, (value: unknown) => boolean]> = {
  text: ['text', (value) => typeof value !== 'object'],
  number: ['a number', (value) => numberOf(value) !== undefined],
  boolean: ['true or false', (value) => /^(?:true|false)$/i.test(textOf(value) ?? '')],
  duration: ['[d.]hh:mm:ss.fffffff, under 1,000 days', (value) => durationOf(value) !== undefined],
};

const quoted = (name: string): string => `'${truncate(name, 60)}'`;

class Validator {
  readonly rejected = new Set<string>();
  readonly cut = new Set<string>();

  fields(fields: Fields, rules: schema.Rules, prefix = ''): void {
    for (const name in rules) {
      const { type = 'text', required, maxLength } = rules[name] as schema.Rule;
      const value = fields[name];
      if (value == null || value === '' || (Array.isArray(value) && value.length === 0)) {
        if (required) this.rejected.add(`Field '${prefix}${name}' is missing or empty`);
      } else if (typeof type === 'object') {
        if (!Array.isArray(value)) this.rejected.add(`Field '${prefix}${name}' is not a list`);
        for (const member of listOfFields(value)) this.fields(member, type, `${prefix}${name}.`);
      } else if (!TYPES[type][1](value)) {
        this.rejected.add(`Field '${prefix}${name}' is not ${TYPES[type][0]}`);
      } else this.length('Field', prefix + name, value, maxLength);
    }
  }

  length(what: string, name: string, value: unknown, maxLength: number | undefined): void {
    if (maxLength === undefined || (textOf(value)?.length ?? 0) <= maxLength) return;
    this.cut.add(`${what} ${quoted(name)} is longer than ${withCommas(maxLength)} characters`);
  }

  time(value: unknown, now: number | undefined): void {
    const time = timeOf(value);
    if (time === undefined) this.rejected.add("Field 'time' is not an ISO 8601 time");
    else if (now !== undefined && time < now - schema.MAX_HOURS_OLD * HOUR_MS) {
      this.rejected.add(`Field 'time' is more than ${schema.MAX_HOURS_OLD} hours ago`);
    } else if (now !== undefined && time > now + schema.MAX_HOURS_AHEAD * HOUR_MS) {
      this.rejected.add(`Field 'time' is more than ${schema.MAX_HOURS_AHEAD} hours ahead`);
    }
  }

  customFields({ properties, measurements }: Fields): void {
    for (const [key, value] of Object.entries(fieldsOf(properties))) {
      this.length('The name of property', key, key, schema.MAX_KEY_LENGTH);
      const maxLength = isGenAiContent(key) ? MAX_GEN_AI_CONTENT : schema.MAX_VALUE_LENGTH;
      this.length('Property', key, value, maxLength);
    }
    for (const [key, value] of Object.entries(fieldsOf(measurements))) {
      this.length('The name of measurement', key, key, schema.MAX_KEY_LENGTH);
      if (numberOf(value) === undefined) this.cut.add(`Measurement ${quoted(key)} is not a number`);
    }
  }
}

/** Microsoft's exporter sends a model's input and output beyond the limit on an item's size. */
function genAiBytes({ properties }: Fields): number {
  const contents = Object.entries(fieldsOf(properties)).filter(([key]) => isGenAiContent(key));
  return contents.reduce((sum, [, value]) => sum + Buffer.byteLength(JSON.stringify(value)), 0);
}

function toFlags(outcome: Flag['outcome'], reasons: Set<string>): Flag[] {
  return [...reasons].slice(0, MAX_FLAGS_OF_A_KIND).map((reason) => ({ outcome, reason }));
}

/** Lists rejections first. Without `now`, as for a file, the item's age is not checked. */
export function flagsOf(envelope: Fields, text: string, now: number | undefined): Flag[] {
  const { baseType, data, tags } = partsOf(envelope);
  const validator = new Validator();
  const { rejected, cut } = validator;
  const rules = schema.BASE_TYPES.get(baseType)?.rules;
  if (rules) validator.fields(data, rules);
  else rejected.add(`Field 'data.baseType' is ${quoted(baseType)}, which is not a known type`);
  validator.fields(envelope, schema.ENVELOPE, 'envelope.');
  validator.time(envelope.time, now);
  if (!KEY.test(textOf(envelope.iKey) ?? '')) {
    rejected.add("Field 'iKey' is not an instrumentation key (a GUID)");
  }
  if (Buffer.byteLength(text) - genAiBytes(data) > schema.MAX_ITEM_BYTES)
    rejected.add('The item is larger than 64 KB');
  for (const tag in tags) validator.length('Tag', tag, tags[tag], schema.TAG_LENGTHS.get(tag));
  validator.customFields(data);
  if (listOfFields(data.metrics).length > 1) cut.add("Only the first of its 'metrics' is kept");
  return [...toFlags('rejected', rejected), ...toFlags('cut', cut)];
}

export function isRejected({ flags }: { flags: readonly Flag[] }): boolean {
  return flags[0]?.outcome === 'rejected';
}
