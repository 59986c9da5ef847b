import type { Setting } from '@reqsight/sdk';
import { printLine } from '../print.ts';

/** Prints findings as they are made, and remembers whether any was a failure. */
export class Report {
  hasFailed = false;

  heading(title: string): void {
    console.log(`\n${title}`);
  }

  setting(name: string, { value, source }: Setting): void {
    printLine(`  ${name.padEnd(20)} ${value}  (from ${source})`);
  }

  pass(finding: string): void {
    printLine(`  ok    ${finding}`);
  }

  /** For what may be as the user intends. */
  note(finding: string): void {
    printLine(`  note  ${finding}`);
  }

  fail(finding: string): void {
    this.hasFailed = true;
    printLine(`  FAIL  ${finding}`);
  }
}
