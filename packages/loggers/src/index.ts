import type { Integration } from '@reqsight/sdk';
import { trackBunyan } from './bunyan/logger.ts';
import { trackWinston } from './winston/logger.ts';

type Class = { readonly prototype: object };

export const integrations: Integration[] = [
  {
    name: 'winston',
    oldest: '3.3.0',
    setup: "instrument(logger), from 'reqsight/winston'",
    commonjs: {
      'lib/winston/logger.js': ({ prototype }: Class, { patcher }) =>
        trackWinston(prototype, patcher),
    },
  },
  {
    name: 'bunyan',
    oldest: '1.8.0',
    setup: "instrument(logger), from 'reqsight/bunyan'",
    commonjs: {
      'lib/bunyan.js': ({ prototype }: Class, { patcher }) => trackBunyan(prototype, patcher),
    },
  },
];
