import { connectionFacts } from '@reqsight/http';
import { type AdapterOptions, mount } from '@reqsight/sdk';
import { toText } from '@reqsight/telemetry';
import { watchExceptionsOf } from './exceptions.ts';
import {
  findContextCreator,
  type HttpAdapter,
  type InstanceWrapper,
  loggerClassOf,
} from './internals.ts';
import { watchLogger } from './logs.ts';
import { watchAdapters, watchMiddleware } from './middleware.ts';
import { mountFirst } from './platforms.ts';
import { patcher, shared } from './shared.ts';

type Options = AdapterOptions<unknown>;

/** A module in the form that NestJS's `imports` takes. */
export interface DynamicModule {
  module: new () => object;
  imports: never[];
  providers: { provide: string; inject: never[]; useFactory(...injected: never[]): unknown }[];
}

function watchApp(provider: InstanceWrapper): void {
  try {
    watchLogger(loggerClassOf(provider.constructor));
    const { container } = provider.host;
    watchExceptionsOf(container, findContextCreator(container));
    watchMiddleware(container.getHttpAdapterRef());
    // A testing module gets its adapter after its providers.
    watchAdapters(container);
  } catch (error) {
    patcher.reportMissing(`a part of its injector (${toText(error)})`);
  }
}

export function createModule(
  getOptions: (...injected: never[]) => Options | Promise<Options>,
  imports: readonly unknown[] = [],
  inject: readonly unknown[] = [],
): DynamicModule {
  let options: Options;

  class AiModule {
    configure(consumer: { getHttpAdapter(): HttpAdapter }): Promise<void> {
      return mountFirst(consumer.getHttpAdapter(), options);
    }
  }

  async function useFactory(this: InstanceWrapper, ...injected: never[]): Promise<true> {
    shared.module ??= { client: undefined };
    watchApp(this);
    options = await getOptions(...injected);
    // This checks the options and starts the client, also in an app that serves no HTTP.
    mount<never>({ ...connectionFacts, route: () => undefined }, options);
    shared.module = { client: options.client };
    return true;
  }

  return {
    module: AiModule,
    imports: [...imports] as never[],
    providers: [{ provide: 'reqsight', inject: [...inject] as never[], useFactory }],
  };
}
