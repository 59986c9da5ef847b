import type { Integration } from '@reqsight/sdk';

export const mssql: Integration[] = [];
