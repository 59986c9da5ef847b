import type { Item, Properties, PropertyValue } from '../items/items.ts';
import { REDACTED } from '../values/text.ts';
import { findCallInputs } from './call-inputs.ts';
import { hideDuplicateKey } from './duplicate-keys.ts';
import { findJsonFields, findParameters } from './fields.ts';
import { SecretNames } from './names.ts';
import { findAtAllDepths, redact, type SecretSpan } from './spans.ts';
import { findLogins, findPathTokens } from './urls.ts';

const PATH_TOKEN_MARK = /\/(?:[\w.~=+:-]{20}|catch\/)/;
/** A quick first check. Most texts match none of these, so the slower searches can be skipped. */
const ANY_MARK = new RegExp(`[@=%"]|${PATH_TOKEN_MARK.source}`);

export interface SecretMaskSettings {
  /** More names to hide, and names never to hide. */
  readonly added: readonly string[];
  readonly exempt: readonly string[];
  readonly masksUrls: boolean;
}

/** Hides the secrets of an item: those in URLs, and the values of fields with secret names. */
export class SecretMask {
  private readonly names: SecretNames;
  private readonly masksUrls: boolean;

  constructor({ added, exempt, masksUrls }: SecretMaskSettings) {
    this.names = new SecretNames(added, exempt);
    this.masksUrls = masksUrls;
  }

  item(item: Item): void {
    this.properties(item.properties);
    item.operationName &&= this.text(item.operationName);
    if ('name' in item) item.name = this.text(item.name);
    switch (item.kind) {
      case 'request':
        item.source &&= this.text(item.source);
        item.url &&= this.text(item.url);
        item.route &&= this.text(item.route);
        this.properties(item.attributes);
        break;
      case 'dependency':
        item.target &&= this.text(item.target);
        // In a statement, `token=$1` is code and holds no secret.
        item.data &&= this.text(item.data, item.attributes?.['db.system.name'] === undefined);
        this.properties(item.attributes);
        break;
      case 'pageView':
        item.url &&= this.text(item.url);
        item.referrerUri &&= this.text(item.referrerUri);
        break;
      case 'exception':
        for (const detail of item.exceptions) detail.message = this.text(detail.message);
        break;
      case 'trace':
      case 'availability':
        item.message &&= this.text(item.message);
        break;
    }
  }

  properties(properties: Properties | undefined): void {
    // A logger has spread the fields of MongoDB's duplicate-key error.
    if (properties?.keyPattern && properties.keyValue) properties.keyValue = REDACTED;
    for (const key in properties)
      properties[key] = this.field(key, properties[key] as PropertyValue);
  }

  field(name: string, value: PropertyValue): PropertyValue {
    if (typeof value === 'boolean') return value;
    if (this.names.isSecret(name, typeof value === 'number', false)) return REDACTED;
    return typeof value === 'string' ? this.text(value) : value;
  }

  private text(original: string, hasBareParameters = true): string {
    const text = hideDuplicateKey(original);
    if (!ANY_MARK.test(text)) return text;
    const find = (layer: string): SecretSpan[] => this.find(layer, hasBareParameters);
    return redact(text, this.masksUrls ? findAtAllDepths(text, find) : find(text));
  }

  private find(text: string, hasBareParameters: boolean): SecretSpan[] {
    const { names } = this;
    const spans: SecretSpan[] = [];
    const hasParameters = text.includes('=');
    if (text.includes('"')) findJsonFields(text, names, spans);
    if (hasParameters && hasBareParameters) findParameters(text, names, false, spans);
    if (!this.masksUrls) return spans;
    if (hasParameters) findParameters(text, names, true, spans);
    if (hasParameters) findCallInputs(text, spans);
    if (PATH_TOKEN_MARK.test(text)) findPathTokens(text, names, spans);
    findLogins(text, spans);
    return spans;
  }
}
