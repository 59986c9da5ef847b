import type { Integration } from '@reqsight/sdk';
import { apollo } from './servers/apollo.ts';
import { graphqlHttp } from './servers/execute.ts';
import { mercurius } from './servers/mercurius.ts';
import { yoga } from './servers/yoga.ts';
import { trpc } from './trpc/integration.ts';

export const integrations: Integration[] = [apollo, yoga, mercurius, ...graphqlHttp, trpc];
