// The integrations of Express and Fastify record the requests.
import type { Integration, Library } from '@reqsight/sdk';
import { watchExceptions, watchExceptionsOf } from './exceptions.ts';
import { type Container, type ExternalContextCreatorClass, loggerClassOf } from './internals.ts';
import { watchLogger } from './logs.ts';
import { watchAdapters } from './middleware.ts';
import { isUnpatched, patcher, shared } from './shared.ts';

type Exports<Name extends string> = Record<Name, { readonly prototype: object }>;
type Core = Exports<'BaseExceptionFilter' | 'NestContainer'> & {
  readonly ExternalContextCreator: ExternalContextCreatorClass;
};

function attachHandler(
  { ExceptionsHandler }: Exports<'ExceptionsHandler'>,
  library: Library,
): void {
  shared.library = library;
  watchExceptions(ExceptionsHandler.prototype);
  watchLogger(loggerClassOf(ExceptionsHandler));
}

function attachContainer({ NestContainer }: Exports<'NestContainer'>): void {
  if (isUnpatched(NestContainer)) watchAdapters(NestContainer.prototype);
}

/** An ES module's inner files cannot be loaded first, since they need `reflect-metadata`. */
function attachIndex(core: Core, library: Library): void {
  shared.library = library;
  watchLogger(loggerClassOf(core.BaseExceptionFilter));
  attachContainer(core);
  patcher.wrap<Container>(core.NestContainer.prototype, 'setHttpAdapter', (args, proceed, self) => {
    watchExceptionsOf(self, core.ExternalContextCreator);
    return proceed(args);
  });
}

export const integrations: Integration[] = [
  {
    name: '@nestjs/core',
    oldest: '10.0.0',
    setup: "imports: [AiModule.forRoot()], with AiModule from 'reqsight/nestjs'",
    commonjs: {
      'exceptions/exceptions-handler.js': attachHandler,
      'injector/container.js': attachContainer,
    },
    esm: { 'index.js': attachIndex },
  },
];
