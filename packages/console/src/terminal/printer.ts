import type { Cluster } from 'node:cluster';
import type { LineQueue } from '../line-queue.ts';
import { type Block, withGutter } from './block.ts';
import { type Line, Screen } from './screen.ts';
import { wrap } from './text.ts';
import { Throttle } from './throttle.ts';

const NOTICE = [
  'reqsight prints requests here, since no destination is set.',
  'To explore them in a browser: npx reqsight run <your script>',
];

export interface PrinterOptions {
  readonly queue: LineQueue;
  readonly isTerminal: boolean;
  /** Called for items that could not be printed. */
  onInvalid(error: unknown, itemCount: number): void;
}

/** Writes each block in one piece, so that the blocks of a cluster's workers do not mix. */
export class Printer {
  readonly screen: Screen;
  /** The number of items that the next summary stands for. */
  summarisedItems = 0;
  private readonly throttle = new Throttle();
  private readonly workerId = (process.getBuiltinModule('node:cluster') as unknown as Cluster)
    .worker?.id;
  private needsNotice =
    (this.workerId ?? 1) === 1 && process.getBuiltinModule('node:worker_threads').isMainThread;
  private followsBlankLine = false;

  constructor(private readonly options: PrinterOptions) {
    this.screen = new Screen(options.isTerminal);
  }

  get isSummarising(): boolean {
    return this.throttle.isSummarising;
  }

  print(block: Block, itemCount: number): void {
    if (this.throttle.admits(block.gist)) this.write(this.withWorker(block.lines()), itemCount);
    else this.summarisedItems += itemCount;
  }

  /** Ctrl-C may have left `^C` on the line, so the next block must start another. */
  breakLine(): void {
    this.followsBlankLine = false;
  }

  printSummary(isLast: boolean): void {
    const summary = this.throttle.takeSummary(isLast);
    if (summary === undefined) return;
    const itemCount = this.summarisedItems;
    this.summarisedItems = 0;
    try {
      this.write(this.withWorker(withGutter(summary.lines(this.screen), this.screen)), itemCount);
    } catch (error) {
      this.options.onInvalid(error, itemCount);
    }
  }

  private withWorker(lines: Line[]): Line[] {
    const [heading] = lines;
    if (heading === undefined || this.workerId === undefined) return lines;
    const right = [[`#${this.workerId}  `, 'dim'] as const, ...(heading.right ?? [])];
    return lines.with(0, { ...heading, right });
  }

  /** A block of several lines stands between blank lines. Single lines follow each other. */
  private write(lines: Line[], itemCount: number): void {
    const text = lines.map((line) => `${this.screen.draw(line).trimEnd()}\n`).join('');
    if (this.needsNotice) this.writeNotice();
    const gap = lines.length > 1 ? '\n' : '';
    this.options.queue.write(`${this.followsBlankLine ? '' : gap}${text}${gap}`, itemCount);
    this.followsBlankLine = gap !== '';
  }

  private writeNotice(): void {
    const { screen } = this;
    const lines = NOTICE.flatMap((sentence) => wrap(sentence, screen.width, Infinity));
    const text = lines.map((line) => `${screen.draw({ left: [[line, 'dim']] })}\n`).join('');
    this.options.queue.write(`${text}\n`, 0);
    this.needsNotice = false;
    this.followsBlankLine = true;
  }
}
