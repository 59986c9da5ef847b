import type { Integration } from '@reqsight/sdk';

export const bullmq: Integration[] = [];
