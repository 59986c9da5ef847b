import type { Properties } from '@reqsight/telemetry';
import type { Configuration, DocumentRule, QuotaRule } from '../configuration/configuration.ts';
import type { LiveItem } from '../configuration/fields.ts';
import { matchesAny } from '../configuration/filters.ts';
import { createDocument } from './documents.ts';

// These are the .NET SDK's quotas.
const QUOTA_OF_EACH: QuotaRule = { initial: 3, max: 30, perSecond: 0.5 };
const QUOTA_OF_ALL: QuotaRule = { initial: 30, max: 300, perSecond: 5 };
/** A post takes no more documents once they have this many characters. */
const MAX_POST_LENGTH = 512 * 1024;

/** A token bucket. It is refilled at each post, so that an item never has to read the clock. */
class Quota {
  left: number;

  constructor(private readonly rule: QuotaRule) {
    this.left = rule.initial;
  }

  refill(seconds: number): void {
    this.left = Math.min(this.rule.max, this.left + this.rule.perSecond * seconds);
  }
}

/** Keeps the items that a document stream asks for, as far as the quotas allow. */
export class DocumentSampler {
  private streams: { readonly rule: DocumentRule; readonly quota: Quota }[] = [];
  private quota = new Quota(QUOTA_OF_ALL);
  private readonly documents: object[] = [];
  private length = 0;

  configure({ documents, quota }: Configuration): void {
    this.streams = documents.map((rule) => ({ rule, quota: new Quota(quota ?? QUOTA_OF_EACH) }));
    this.quota = new Quota(quota ?? QUOTA_OF_ALL);
  }

  add(item: LiveItem, common: Properties): void {
    if (this.quota.left < 1 || this.length >= MAX_POST_LENGTH) return;
    let streamIds: string[] | undefined;
    for (const { rule, quota } of this.streams) {
      if (rule.kind !== item.kind || quota.left < 1) continue;
      if (!matchesAny(rule.groups, item, common)) continue;
      quota.left--;
      streamIds ??= [];
      streamIds.push(rule.streamId);
    }
    if (streamIds === undefined) return;
    this.quota.left--;
    const document = createDocument(item, common, streamIds);
    this.documents.push(document);
    this.length += JSON.stringify(document).length;
  }

  take(seconds: number): object[] {
    for (const { quota } of this.streams) quota.refill(seconds);
    this.quota.refill(seconds);
    this.length = 0;
    return this.documents.splice(0);
  }
}
