// The parts of NestJS 10 to 12 that we read. reqsight does not import NestJS, so `AiModule` reaches
// them from the objects that NestJS hands to it.
import type { Patcher } from '@reqsight/telemetry';

export type Level = 'verbose' | 'debug' | 'log' | 'warn' | 'error' | 'fatal';

/** What writes the lines: a `ConsoleLogger`, or the object that the app gave to `useLogger()`. */
export interface LoggerService {
  readonly context?: string;
  isLevelEnabled?(level: Level): boolean;
  /** Applies the `redact` option of NestJS 12. */
  redact?(value: unknown): unknown;
}

export interface Logger {
  readonly context?: string;
  readonly localInstance: LoggerService | undefined;
  /** Returns a `ConsoleLogger`. */
  registerLocalInstanceRef(): object;
}

export interface LoggerClass {
  new (): Logger;
  readonly prototype: object;
  readonly staticInstanceRef: LoggerService | undefined;
  readonly isBufferAttached?: boolean;
  readonly logBuffer: readonly object[];
}

export interface HttpAdapter {
  getType(): string;
  getInstance(): object;
}

export interface Container {
  getHttpAdapterRef(): HttpAdapter | null | undefined;
  getModules(): ReadonlyMap<string, { readonly providers: ReadonlyMap<unknown, unknown> }>;
}

/** NestJS's record of a provider, which is `this` in the provider's factory. */
export interface InstanceWrapper {
  readonly host: { readonly container: Container };
}

interface ExternalContextCreatorClass {
  fromContainer(container: Container): { readonly filtersContextCreator: object };
}

interface FilterContext {
  /** Only the context for HTTP has this. */
  readonly applicationRef?: HttpAdapter;
  create(instance: object, callback: () => void): object;
}

/** Several of NestJS's classes keep a `Logger` in a static field. */
export function loggerClassOf(owner: object): LoggerClass {
  return (owner as { logger: object }).logger.constructor as LoggerClass;
}

/** The prototype that is shared by all that picks the exception filters for a handler. */
export function filterContextsOf(container: Container): object {
  const tokens = [...container.getModules().values()].flatMap(({ providers }) => [
    ...providers.keys(),
  ]);
  const creator = tokens.find((token) => typeof token === 'function' && 'fromContainer' in token);
  const { filtersContextCreator } = (creator as ExternalContextCreatorClass).fromContainer(
    container,
  );
  return Object.getPrototypeOf(Object.getPrototypeOf(filtersContextCreator));
}

/** Calls `listener` with the prototype of `ExceptionsHandler`, when the first route gets one. */
export function findExceptionsHandlers(
  filterContexts: object,
  patcher: Patcher,
  listener: (prototype: object) => void,
): void {
  let isFound = false;
  patcher.wrap<FilterContext>(filterContexts, 'createContext', (args, proceed, context) => {
    if (!isFound && context.applicationRef) {
      isFound = true;
      listener(Object.getPrototypeOf(context.create({}, () => {})));
    }
    return proceed(args);
  });
}
