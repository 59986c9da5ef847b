import type { Integration, Library } from '@reqsight/sdk';
import { instrumentConnection } from '../amqp/connection.ts';
import { type Class, instrumentInstances } from '../patching.ts';

const attachModel =
  <Name extends string>(name: Name) =>
  (exports: Record<Name, Class>, library: Library): void =>
    instrumentInstances(library, exports[name], 'connection', instrumentConnection);

export const amqplib: Integration = {
  name: 'amqplib',
  oldest: '0.8.0',
  setup: "instrument(connection), from 'reqsight/amqplib'",
  commonjs: {
    'lib/channel_model.js': attachModel('ChannelModel'),
    'lib/callback_model.js': attachModel('CallbackModel'),
  },
};
