import { commonFields, type Diagnostics, type Item, type ItemDefaults } from '@reqsight/telemetry';
import type { Report } from './report.ts';

export const TEST_ITEM_NAME = 'reqsight doctor';

/** What the checks of all destinations share. */
export interface CheckContext {
  readonly defaults: ItemDefaults;
  readonly diagnostics: Diagnostics;
  readonly report: Report;
}

export function testEvent(): Item {
  return { kind: 'event', ...commonFields(Date.now()), name: TEST_ITEM_NAME };
}
