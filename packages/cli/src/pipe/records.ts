import { type LineFields, parseLine, stripTerminalCodes } from '@reqsight/telemetry';

/** The rest of a longer line is passed through to stdout, but is not forwarded. */
const MAX_LINE_LENGTH = 1024 * 1024;
/** A trace item's message holds no more than this, so further indented lines start a new record. */
const MAX_GROUP_LENGTH = 32_000;
const GROUP_WAIT_MS = 250;
const LINE_END = /\r\n?|\n/;
const CONTINUES = /^(?:[ \t]|Caused by: |[}\]]$)/;
/** Python's heading for a stack, which ends with the error on a line that is not indented. */
export const TRACEBACK = 'Traceback (most recent call last):';

/** Cuts text into log records: a JSON line, or a text line with the indented lines below it. */
export class RecordSplitter {
  private readonly timer = setTimeout(() => this.endGroup(), GROUP_WAIT_MS).unref();
  private partial = '';
  private group = '';
  private isInTraceback = false;

  constructor(private readonly emit: (record: LineFields | string) => void) {}

  write(text: string): void {
    for (const [index, part] of text.split(LINE_END).entries()) {
      if (index > 0) this.endLine();
      this.partial += part.slice(0, MAX_LINE_LENGTH - this.partial.length);
    }
    this.timer.refresh();
  }

  end(): void {
    clearTimeout(this.timer);
    this.endLine();
    this.endGroup();
  }

  private endLine(): void {
    // Files joined by `cat` have a byte-order mark each.
    const plain = stripTerminalCodes(this.partial.replace(/^\ufeff/, '')).trimEnd();
    this.partial = '';
    if (plain === '') return;
    const fields = parseLine(plain);
    const fits = this.group.length + plain.length < MAX_GROUP_LENGTH;
    const isIndented = CONTINUES.test(plain);
    const continues = isIndented || this.isInTraceback;
    if (!isIndented) this.isInTraceback = plain === TRACEBACK;
    if (!fields && this.group !== '' && fits && continues) {
      this.group += `\n${plain}`;
      return;
    }
    this.endGroup();
    if (fields) this.emit(fields);
    else this.group = plain.trimStart();
  }

  private endGroup(): void {
    const { group } = this;
    this.group = '';
    if (group !== '') this.emit(group);
  }
}
