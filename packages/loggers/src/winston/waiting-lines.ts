import type { Line } from './line.ts';

/** The lines in a stream's buffer. An app may log one object, such as an error, many times. */
export class WaitingLines {
  private readonly byInfo = new WeakMap<object, Line[]>();

  add(info: object, line: Line): void {
    const lines = this.byInfo.get(info);
    if (lines) lines.push(line);
    else this.byInfo.set(info, [line]);
  }

  take(info: object): Line | undefined {
    return this.byInfo.get(info)?.shift();
  }
}
