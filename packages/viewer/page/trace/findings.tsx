import type { TraceFinding, TraceFindingsReply } from '../../src/api.ts';
import { Evidence } from '../components/finding.tsx';
import { Role } from '../components/labels.tsx';
import { formatCount, formatDuration } from '../format.ts';

interface FindingListProps {
  reply: TraceFindingsReply;
  selectedId: number | undefined;
  onSelect: (itemId: number) => void;
}

/** A finding that is about no call is about the request itself. */
const markedIds = ({ itemIds, operation }: TraceFinding): number[] =>
  itemIds.length > 0 ? itemIds : [operation.id];

/** Maps the id of each item to the costliest finding that is about it. */
export function findingsByItem(findings: readonly TraceFinding[]): Map<number, TraceFinding> {
  const marks = findings.flatMap((one) => markedIds(one).map((id) => [id, one] as const));
  return new Map(marks.reverse());
}

/** Each click on a finding selects the next of its calls. */
export function FindingList({
  reply: { findings, leftOut },
  selectedId,
  onSelect,
}: FindingListProps) {
  if (findings.length === 0) return null;
  return (
    <section class="card trace-findings" aria-label="Findings">
      {findings.map((finding) => {
        const { title, message, advice, cost, operation } = finding;
        const ids = markedIds(finding);
        const at = ids.indexOf(selectedId ?? 0);
        return (
          <div key={`${operation.id} ${title} ${ids[0]}`} class="finding">
            <div class="line wrap">
              <button
                type="button"
                class="badge warn"
                title="Select the next item that it is about"
                onClick={() => onSelect(ids[(at + 1) % ids.length] as number)}
              >
                {title}
              </button>
              <b class="grow">{message}</b>
              <span class="wide-only muted" title={operation.name}>
                <Role role={operation.role} />
              </span>
              {cost > 0 && (
                <b class="cost" title="The time that it cost">
                  {formatDuration(cost)}
                </b>
              )}
            </div>
            <Evidence finding={finding} />
            <span class="muted">{advice}</span>
          </div>
        );
      })}
      {leftOut > 0 && (
        <p class="finding muted">And {formatCount(leftOut)} more, which cost less.</p>
      )}
    </section>
  );
}
