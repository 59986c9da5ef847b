import {
  copyText,
  type DependencyItem,
  type Item,
  maskCallInputs,
  type RemoteCalls,
  type RequestItem,
  truncate,
} from '@reqsight/telemetry';
import { Inputs } from './inputs.ts';
import type { Names } from './names.ts';

const MAX_CALLS = 50;
const MAX_MESSAGES = 100;
const MAX_PROPERTY_LENGTH = 1024;
/** A batch or a stream may fail any number of times. */
const MAX_EXCEPTIONS = 10;

/** What the calls in one request add to its items. */
export class RequestCalls implements RemoteCalls {
  readonly inputs = new Inputs();
  /** The query string, if the request was made to a GraphQL or tRPC endpoint. */
  search: string | undefined = undefined;
  errorType: string | undefined = undefined;
  private exceptions = 0;
  private names: Names | undefined = undefined;
  private readonly typesByName = new Map<string, string>();
  private chosenName: string | undefined = undefined;
  private nameOverLimit: string | undefined = undefined;
  private errorMessages: Set<string> | undefined = undefined;

  add(type: string, name: string, names: Names): void {
    if (this.typesByName.size === MAX_CALLS) return;
    this.names = names;
    this.typesByName.set(name, type);
    this.chosenName = this.nameOverLimit = undefined;
  }

  /** Notes an error's message, so that a log line that repeats it is masked. */
  noteMessage(message: string): void {
    this.errorMessages ??= new Set();
    if (message && this.errorMessages.size < MAX_MESSAGES)
      this.errorMessages.add(message).add(JSON.stringify(message).slice(1, -1));
  }

  takeException(): boolean {
    return this.exceptions++ < MAX_EXCEPTIONS;
  }

  name(): string | undefined {
    if (this.chosenName !== undefined || this.names === undefined) return this.chosenName;
    const { typesByName } = this;
    const isBatch = typesByName.size > 1;
    const type = isBatch ? 'batch' : typesByName.values().next().value;
    const name = `${type} ${[...typesByName.keys()].sort().join(', ')}`;
    if (!this.names.admit(name, isBatch)) this.nameOverLimit = name;
    // A parsed name is a slice of the whole document.
    this.chosenName = this.nameOverLimit ? `${type} (other)` : copyText(name);
    return this.chosenName;
  }

  finish(item: RequestItem | DependencyItem): void {
    const { errorType, nameOverLimit } = this;
    if (nameOverLimit)
      item.properties.fullName = copyText(truncate(nameOverLimit, MAX_PROPERTY_LENGTH));
    if (item.kind === 'request') item.url &&= this.maskUrl(item.url);
    if (errorType === undefined) return;
    item.success = false;
    item.errorType ??= errorType;
    if (item.kind === 'request') item.judgedByStatus = false;
  }

  mask(item: Item): void {
    if (item.kind === 'exception') {
      for (const detail of item.exceptions) detail.message = this.inputs.mask(detail.message);
    } else if (item.kind === 'trace') item.message = this.maskLogged(item.message);
    else return;
    if (this.errorMessages === undefined && this.search === undefined) return;
    for (const [key, value] of Object.entries(item.properties)) {
      if (typeof value === 'string') item.properties[key] = this.maskLogged(value);
    }
  }

  private maskUrl(text: string): string {
    const { search } = this;
    return search === undefined ? text : text.replaceAll(search, () => maskCallInputs(search));
  }

  /** Masks a text that repeats the URL or an error. What else the app logs stays as it is. */
  private maskLogged(logged: string): string {
    const text = this.maskUrl(logged);
    const messages = [...(this.errorMessages ?? [])];
    const mayQuote = messages.length >= MAX_MESSAGES || messages.some((one) => text.includes(one));
    return mayQuote ? this.inputs.mask(text) : text;
  }
}
