import { closeSync, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord } from '@reqsight/telemetry';
import { toEntry } from '../envelopes/entry.ts';
import { isRejected } from '../envelopes/flags.ts';
import { EnvelopeParser, type ParseResult } from '../envelopes/parser.ts';
import type { Fields } from '../envelopes/values.ts';
import { withCommas } from '../limits.ts';
import { causeOf, SetupError } from '../setup-error.ts';
import type { ItemStore } from '../store/item-store.ts';
import { readUtf8 } from './decode.ts';

type Warn = (message: string) => void;

const MAX_REPORTS = 100;

/** After its header, a spool file for Application Insights is envelope lines like any other. */
function checkSpoolHeader({ reqsightSpool, destination }: Fields): void {
  if (reqsightSpool !== 1) throw new Error('it is a spool file of a later format; update reqsight');
  if (destination === 'azure') return;
  throw new Error('it is a spool file for another destination than Application Insights');
}

function* parseFile(path: string, warn: Warn): Generator<ParseResult> {
  const file = openSync(path, 'r');
  try {
    const chunks = readUtf8(file, (fault) => warn(`${path}: ${fault}.`));
    yield* new EnvelopeParser(chunks.next().value, chunks);
  } finally {
    closeSync(file);
  }
}

function loadFile(path: string, store: ItemStore, warn: Warn): number {
  let loaded = 0;
  let faults = 0;
  const report = (fault: string): void => {
    if (++faults <= MAX_REPORTS) warn(`${path}: ${fault}.`);
  };
  for (const parsed of parseFile(path, warn)) {
    const { line } = parsed;
    if ('fault' in parsed) report(`skipped line ${line}, which ${parsed.fault}`);
    else if ('reqsightSpool' in parsed.envelope) checkSpoolHeader(parsed.envelope);
    else if (isRecord(parsed.envelope.data)) {
      const entry = toEntry(parsed);
      const { item } = entry;
      if (isRejected(item)) report(`flagged line ${line} as rejected. ${item.flags[0]?.reason}`);
      store.add(entry);
      loaded++;
    } else report(`skipped line ${line}, which is not an envelope: it has no "data"`);
  }
  const unreported = faults - MAX_REPORTS;
  if (unreported > 0) warn(`${path}: ${withCommas(unreported)} more lines have faults.`);
  return loaded;
}

/** One unreadable file does not stop a folder: a spool may hold other destinations' files. */
function loadFolder(folder: string, store: ItemStore, warn: Warn): number {
  const files = readdirSync(folder, { withFileTypes: true }).filter((file) => !file.isDirectory());
  let loaded = 0;
  for (const path of files.map(({ name }) => join(folder, name)).sort()) {
    try {
      loaded += loadFile(path, store, warn);
    } catch (error) {
      warn(`Skipped ${path}: ${causeOf(error)}.`);
    }
  }
  return loaded;
}

/** Loads a file, or the files in a folder, and gives the number of items. */
export function loadPath(path: string, store: ItemStore, warn: Warn): number {
  try {
    return (statSync(path).isDirectory() ? loadFolder : loadFile)(path, store, warn);
  } catch (error) {
    throw new SetupError(`Cannot load ${path}: ${causeOf(error)}.`);
  }
}
