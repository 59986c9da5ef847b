import type { ExceptionItem, Properties, StackFrame } from '../items/items.ts';
import { createFrame } from '../items/stack.ts';
import type { SecretMask } from '../secrets/mask.ts';
import type { StackTraceOptions } from './options.ts';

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
  const shown = stackTraces.sendSourceLines ? item.exceptions.flatMap(({ frames }) => frames) : [];
  const text = shown.flatMap(formatSource).join('\n\n');
  const added: Properties = text ? { sourceLines: mask?.field('sourceLines', text) ?? text } : {};
  const exceptions = item.exceptions.map((detail) => ({
    ...detail,
    frames: detail.frames.map((frame) => createFrame(frame)),
  }));
  return { ...item, exceptions, properties: { ...added, ...item.properties } };
}
