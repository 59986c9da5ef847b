import type { LogLevel, LogLevelDecision, LogLevels } from './levels.ts';

/** One of a client's outputs, with the levels that apply to it. */
export interface OutputLevels {
  /** The output's name in the counts. */
  readonly output: string;
  /** The name that users give it. */
  readonly destination: string;
  readonly levels: LogLevels;
}

/** The log levels of all of a client's destinations. A line is read if any of them wants it. */
export class DestinationLevels {
  /** No destination wants a level below this, so such a line need not be read. */
  readonly lowest: number;
  private readonly distinct: readonly LogLevels[];

  /** `common` applies to each destination that has no levels of its own. */
  constructor(
    private readonly common: LogLevels,
    private readonly outputs: readonly OutputLevels[],
  ) {
    this.distinct =
      outputs.length > 0 ? [...new Set(outputs.map(({ levels }) => levels))] : [common];
    this.lowest = Math.min(...this.distinct.map(({ lowest }) => lowest));
  }

  forwards(category: string, level: number): boolean {
    if (level < this.lowest) return false;
    for (const levels of this.distinct) if (levels.forwards(category, level)) return true;
    return false;
  }

  /** Returns the outputs that do not want a forwarded line, or `undefined` if all do. */
  excludedOutputs(category: string, level: number): string[] | undefined {
    if (this.distinct.length === 1) return undefined;
    const excluded = this.outputs.filter(({ levels }) => !levels.forwards(category, level));
    return excluded.length > 0 ? excluded.map(({ output }) => output) : undefined;
  }

  /**
   * Explains the decision of the named destination, or else of the first that wants the line.
   * `blocker` is the reason, if any, why no line is sent.
   */
  explain(
    line: { category: string; level: LogLevel | number; destination: string | undefined },
    blocker: string | undefined,
  ): LogLevelDecision {
    const { category, level, destination } = line;
    const candidates = this.outputs.filter(
      (each) => (destination ?? each.destination) === each.destination,
    );
    const chosen =
      candidates.find(({ levels }) => levels.forwards(category, level)) ?? candidates[0];
    const levels = chosen?.levels ?? this.common;
    const isAlike = this.distinct.every((each) => each === this.common);
    return levels.explain(category, level, {
      destination: destination ?? (isAlike ? undefined : chosen?.destination),
      blocker: blocker ?? (destination && !chosen ? 'that destination is not set' : undefined),
    });
  }
}
