// The parts of NestJS 10 to 12 that we read. reqsight does not import NestJS, so `AiModule` reaches
// them from the objects that NestJS hands to it.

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

export interface ExternalContextCreatorClass {
  fromContainer(container: Container): { readonly filtersContextCreator: object };
}

export interface FilterContext {
  /** Only the context for HTTP has this. */
  readonly applicationRef?: HttpAdapter;
  create(instance: object, callback: () => void): object;
}

/** Several of NestJS's classes keep a `Logger` in a static field. */
export function loggerClassOf(owner: object): LoggerClass {
  return (owner as { logger: object }).logger.constructor as LoggerClass;
}

/** The class is the token of one of NestJS's own providers. */
export function findContextCreator(container: Container): ExternalContextCreatorClass {
  return [...container.getModules().values()]
    .flatMap(({ providers }) => [...providers.keys()])
    .find((token) => typeof token === 'function' && 'fromContainer' in token) as never;
}

/** The prototype that is shared by all that picks the exception filters for a handler. */
export function filterContextsOf(
  container: Container,
  creator: ExternalContextCreatorClass,
): object {
  const { filtersContextCreator } = creator.fromContainer(container);
  return Object.getPrototypeOf(Object.getPrototypeOf(filtersContextCreator));
}
