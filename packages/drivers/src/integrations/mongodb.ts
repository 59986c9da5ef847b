import type { Integration } from '@reqsight/sdk';

export const mongodb: Integration[] = [];
