import type { DependencyItem, Item, Properties, PropertyValue } from '../items/items.ts';
import { hasStatement } from '../items/statement.ts';
import { REDACTED } from '../values/text.ts';
import { TextCache } from '../values/text-cache.ts';
import { findCallInputs } from './call-inputs.ts';
import { hideDuplicateKey } from './duplicate-keys.ts';
import {
  findAuthorizations,
  findFields,
  findParameters,
  JSON_FIELDS,
  PRINTED_FIELDS,
} from './fields.ts';
import { SecretNames } from './names.ts';
import { findAtAllDepths, redact, type SecretSpan } from './spans.ts';
import { findLogins, findPathTokens } from './urls.ts';

const PATH_TOKEN_MARK = /\/(?:[\w.~=+:-]{20}|catch\/)/;
const PRINTED_OBJECT_MARK = /\{[\s'\\]/;
const AUTHORIZATION_MARK = /earer |: [Bb]asic /;
/** A quick first check. Most texts match none of these, so the slower searches can be skipped. */
const ANY_MARK = new RegExp(
  [/[@=%"]|dup(?:licate)? key/, PATH_TOKEN_MARK, PRINTED_OBJECT_MARK, AUTHORIZATION_MARK]
    .map(({ source }) => source)
    .join('|'),
);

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
  /** Texts that were searched and held no secret. The items of a request share one name. */
  private cleanOperationName: string | undefined = undefined;
  private readonly cleanStatements = new TextCache<true>();

  constructor({ added, exempt, masksUrls }: SecretMaskSettings) {
    this.names = new SecretNames(added, exempt);
    this.masksUrls = masksUrls;
  }

  item(item: Item): void {
    this.properties(item.properties);
    if (item.operationName !== this.cleanOperationName) this.operationName(item);
    if ('name' in item && item.name !== this.cleanOperationName) item.name = this.text(item.name);
    switch (item.kind) {
      case 'request':
        item.source &&= this.text(item.source);
        item.url &&= this.text(item.url);
        item.route &&= this.text(item.route);
        this.properties(item.attributes);
        break;
      case 'dependency':
        item.target &&= this.text(item.target);
        item.data &&= this.data(item, item.data);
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
    for (const key in properties) {
      const value = properties[key] as PropertyValue;
      const masked = this.field(key, value);
      if (masked !== value) properties[key] = masked;
    }
  }

  field(name: string, value: PropertyValue): PropertyValue {
    if (typeof value === 'boolean') return value;
    if (this.names.isSecret(name, typeof value === 'number', false)) return REDACTED;
    return typeof value === 'string' ? this.text(value) : value;
  }

  private operationName(item: Item): void {
    const name = item.operationName;
    item.operationName &&= this.text(item.operationName);
    if (item.operationName === name) this.cleanOperationName = name;
  }

  private data(item: DependencyItem, data: string): string {
    if (item.attributes?.['db.system.name'] === undefined) return this.text(data);
    const isCached = hasStatement(item);
    if (isCached && this.cleanStatements.get(data)) return data;
    // In a statement, `token=$1` is code and holds no secret.
    const masked = this.text(data, false);
    if (isCached && masked === data) this.cleanStatements.set(data, true);
    return masked;
  }

  private text(original: string, hasBareParameters = true): string {
    return ANY_MARK.test(original) ? this.search(original, hasBareParameters) : original;
  }

  private search(original: string, hasBareParameters: boolean): string {
    const text = hideDuplicateKey(original);
    const find = (layer: string): SecretSpan[] => this.find(layer, hasBareParameters);
    return redact(text, this.masksUrls ? findAtAllDepths(text, find) : find(text));
  }

  private find(text: string, hasBareParameters: boolean): SecretSpan[] {
    const { names } = this;
    const spans: SecretSpan[] = [];
    const hasParameters = text.includes('=');
    if (text.includes('"')) findFields(text, JSON_FIELDS, names, spans);
    if (hasBareParameters && PRINTED_OBJECT_MARK.test(text))
      findFields(text, PRINTED_FIELDS, names, spans);
    if (AUTHORIZATION_MARK.test(text)) findAuthorizations(text, spans);
    if (hasParameters && hasBareParameters) findParameters(text, names, false, spans);
    if (!this.masksUrls) return spans;
    if (hasParameters) findParameters(text, names, true, spans);
    if (hasParameters) findCallInputs(text, spans);
    if (PATH_TOKEN_MARK.test(text)) findPathTokens(text, names, spans);
    findLogins(text, spans);
    return spans;
  }
}
