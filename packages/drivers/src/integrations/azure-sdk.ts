import type { Integration } from '@reqsight/sdk';

export const azureSdk: Integration[] = [];
