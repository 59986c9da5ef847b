import type { ExceptionItem, Properties, StackFrame } from '../items/items.ts';
import { createFrame } from '../items/stack.ts';
import type { SecretMask } from '../secrets/mask.ts';
import { MAX_MAPPED_FRAMES } from './frame-lookup.ts';
import type { StackTraceOptions } from './options.ts';

/** Looks only among the frames that are mapped, since a hook may have added any number. */
export function hasSourceLines(frames: readonly StackFrame[]): boolean {
  return frames.slice(0, MAX_MAPPED_FRAMES).some(({ source }) => source !== undefined);
}

function formatSource({ fileName, line, source }: StackFrame): string[] {
  if (source === undefined) return [];
  const numbered = source.lines.map((text, index) => {
    const number = source.firstLine + index;
    return `${number === line ? '>' : ' '} ${number} | ${text}`;
  });
  return [[`${fileName}:${line}`, ...numbered].join('\n')];
}

/**
 * Returns the exception for an output that is not on a developer's machine. Its frames have no
 * source lines. If those are to be sent, they become a property, because no
 * wire format has a field for them.
 */
export function toRemoteItem(
  item: ExceptionItem,
  { stackTraces, mask }: { stackTraces: StackTraceOptions; mask: SecretMask | undefined },
): ExceptionItem {
  if (!item.exceptions.some(({ frames }) => hasSourceLines(frames))) return item;
  const shown = stackTraces.sendSourceLines ? item.exceptions.flatMap(({ frames }) => frames) : [];
  const text = shown.flatMap(formatSource).join('\n\n');
  const added: Properties = text ? { sourceLines: mask?.field('sourceLines', text) ?? text } : {};
  const exceptions = item.exceptions.map((detail) => ({
    ...detail,
    frames: detail.frames.map((frame) => createFrame(frame)),
  }));
  return { ...item, exceptions, properties: { ...added, ...item.properties } };
}
