import type { Integration } from '@reqsight/sdk';

export const integrations: Integration[] = [];
