// The integrations of Express and Fastify record the requests.
import type { Attach, Integration, Library } from '@reqsight/sdk';
import { watchExceptions } from './exceptions.ts';
import { loggerClassOf } from './internals.ts';
import { watchLogger } from './logs.ts';
import { watchAdapters } from './middleware.ts';
import { isUnpatched, shared } from './shared.ts';

type Exports<Name extends string> = Record<Name, { readonly prototype: object }>;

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

/** They are CommonJS up to NestJS 11, and ES modules from 12 on. */
const FILES: Readonly<Record<string, Attach>> = {
  'exceptions/exceptions-handler.js': attachHandler,
  'injector/container.js': attachContainer,
};

export const integrations: Integration[] = [
  {
    name: '@nestjs/core',
    oldest: '10.0.0',
    setup: "imports: [AiModule.forRoot()], with AiModule from 'reqsight/nestjs'",
    commonjs: FILES,
    esm: FILES,
  },
];
