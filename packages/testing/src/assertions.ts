import { describeCalls, describeFinding, isQuery } from '@reqsight/findings';
import { escapeControls } from '@reqsight/telemetry';
import type { CapturedOperation } from './operations.ts';

const MAX_OPERATIONS = 5;

function section({ name }: CapturedOperation, fault: string, lines: readonly string[]): string {
  const subject = name === undefined ? 'Code outside any operation' : escapeControls(name);
  return [`${subject} ${fault}`, ...lines.map((line) => `  ${line}`)].join('\n');
}

function toMessage(sections: readonly string[]): string | undefined {
  const more = sections.length - MAX_OPERATIONS;
  const shown = [
    ...sections.slice(0, MAX_OPERATIONS),
    ...(more > 0 ? [`So did ${more} more.`] : []),
  ];
  return sections.length > 0 ? `reqsight: ${shown.join('\n\n')}` : undefined;
}

/** The message for the operations that made an N+1, if there are any. */
export function nPlusOneFailure(operations: readonly CapturedOperation[]): string | undefined {
  return toMessage(
    operations.flatMap((operation) => {
      const found = operation.findings().filter(({ kind }) => kind === 'n-plus-one');
      if (found.length === 0) return [];
      return section(operation, 'made a call for each item.', found.flatMap(describeFinding));
    }),
  );
}

/** The message for the operations that made more than `max` queries, if there are any. */
export function queryLimitFailure(
  operations: readonly CapturedOperation[],
  max: number,
): string | undefined {
  return toMessage(
    operations.flatMap((operation) => {
      const queries = operation.calls.filter(isQuery);
      if (queries.length <= max) return [];
      const count = queries.length === 1 ? '1 query' : `${queries.length} queries`;
      return section(operation, `made ${count}, and the limit is ${max}.`, describeCalls(queries));
    }),
  );
}
