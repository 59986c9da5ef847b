/** What winston passes from a log call through the formats to the transports. */
export type Info = Record<string | symbol, unknown>;

/** A lower number is more severe. */
export type Levels = Readonly<Record<string, number>>;

export interface Transport {
  readonly format?: object;
  readonly level?: string;
  /** Missing on the streams that only pass crashes to `exceptionHandlers`. */
  readonly levels?: Levels;
  readonly silent?: boolean;
  readonly handleExceptions?: boolean;
  readonly logv?: unknown;
}

export interface Logger {
  readonly level: string;
  readonly levels: Levels;
  readonly defaultMeta: object | null;
  readonly transports: readonly Transport[];
  isLevelEnabled(level: string): boolean;
}

/** The level's name, free of colours. */
export const LEVEL: unique symbol = Symbol.for('level');
/** The finished text. */
export const MESSAGE: unique symbol = Symbol.for('message');
/** The arguments after the message. */
export const SPLAT: unique symbol = Symbol.for('splat');
