import type { AdapterOptions } from '@reqsight/sdk';
import { aFunction, check, shape } from '@reqsight/telemetry';
import { createModule, type DynamicModule } from './module.ts';

/**
 * Options for `AiModule`. Callbacks receive the platform's request, so `Request` is Express's
 * `Request` or Fastify's `FastifyRequest`.
 */
export type AiModuleOptions<Request = unknown> = AdapterOptions<Request>;

/** The argument of `AiModule.forRootAsync()`. */
export interface AiModuleAsyncOptions<Request = unknown> {
  /** The modules that export what `inject` names. */
  imports?: readonly unknown[];
  /** The providers to pass to `useFactory`. */
  inject?: readonly unknown[];
  /** Returns the options. */
  useFactory(...injected: never[]): AiModuleOptions<Request> | Promise<AiModuleOptions<Request>>;
}

/**
 * Tracks the requests, errors and `Logger` lines of a NestJS 10, 11 or 12 app, on Express or
 * Fastify. Import it once, in the root module. The app fails to start if an option is wrong.
 *
 * @example
 * import { AiModule } from 'reqsight/nestjs';
 *
 * \@Module({ imports: [AiModule.forRoot({ ignore: ['/health'] })] })
 * export class AppModule {}
 */
export const AiModule = {
  /** Returns the module, with options that are known when it is imported. */
  forRoot<Request = unknown>(options: AiModuleOptions<Request> = {}): DynamicModule {
    return createModule(() => options as AiModuleOptions);
  },

  /**
   * Returns the module, with options that come from other providers.
   *
   * @example
   * AiModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ roleName: config.get('ROLE') }),
   * });
   */
  forRootAsync<Request = unknown>(options: AiModuleAsyncOptions<Request>): DynamicModule {
    const aList = check('a list', Array.isArray);
    shape({ imports: aList, inject: aList, useFactory: aFunction })(options, 'options');
    const { useFactory, imports, inject } = options as AiModuleAsyncOptions;
    if (useFactory === undefined)
      throw new TypeError('reqsight: forRootAsync() needs useFactory; pass it, or use forRoot().');
    return createModule(useFactory, imports, inject);
  },
};
