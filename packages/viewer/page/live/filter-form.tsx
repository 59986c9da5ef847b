import { useState } from 'preact/hooks';
import type { LiveFilter, LiveKind, LiveReply, Predicate } from '../../src/live/api.ts';
import { type Choices, Select } from '../components/controls.tsx';
import { Alert } from '../components/labels.tsx';
import { load } from '../data.ts';
import { formatNumber } from '../format.ts';

const PROPERTY = 'CustomDimensions.';
const KINDS: Choices = [
  ['', 'Failures, logs and events'],
  ['request', 'Requests'],
  ['dependency', 'Dependencies'],
  ['exception', 'Exceptions'],
  ['log', 'Logs'],
  ['event', 'Events'],
];
const FIELDS: Record<LiveKind, string[]> = {
  request: ['Name', 'Url', 'ResponseCode', 'Duration', 'Success'],
  dependency: ['Name', 'Target', 'Type', 'Data', 'ResultCode', 'Duration', 'Success'],
  exception: ['Exception.Message', 'Exception.StackTrace'],
  log: ['Message'],
  event: ['Name'],
};
const EQUALITY: Choices = [
  ['Equal', 'is'],
  ['NotEqual', 'is not'],
];
const CONTAINMENT: Choices = [
  ['Contains', 'contains'],
  ['DoesNotContain', 'does not contain'],
];
const ORDER: Choices = [
  ['GreaterThanOrEqual', 'is at least'],
  ['GreaterThan', 'is over'],
  ['LessThanOrEqual', 'is at most'],
  ['LessThan', 'is under'],
];
const EXAMPLES: Record<string, string> = { Duration: '250ms', Success: 'true or false' };

function predicatesFor(field: string): Choices {
  if (field === '*') return CONTAINMENT;
  if (field === 'Success') return EQUALITY;
  const isNumber = ['Duration', 'ResponseCode', 'ResultCode'].includes(field);
  return [...(isNumber ? ORDER : CONTAINMENT), ...EQUALITY];
}

function Condition({ draft, onChange }: { draft: LiveFilter; onChange: (to: LiveFilter) => void }) {
  const { kind, field = '', predicate, value = '' } = draft;
  const isProperty = field.startsWith(PROPERTY);
  const fields: Choices = [
    ['', 'All of them'],
    ['*', 'Any field'],
    ...FIELDS[kind].map((name) => [name, name] as const),
    [PROPERTY, 'A property'],
  ];
  const setField = (to: string): void => {
    const first = predicatesFor(to)[0]?.[0] as Predicate;
    onChange(to ? { kind, field: to, predicate: first, value } : { kind });
  };
  return (
    <>
      <Select
        name="field"
        label="Field"
        choices={fields}
        value={isProperty ? PROPERTY : field}
        onChange={setField}
      />
      {isProperty && (
        <input
          aria-label="Property"
          placeholder="Its name"
          required
          value={field.slice(PROPERTY.length)}
          onInput={({ currentTarget }) =>
            onChange({ ...draft, field: PROPERTY + currentTarget.value.trim() })
          }
        />
      )}
      {field && (
        <>
          <Select
            name="predicate"
            label="Comparison"
            choices={predicatesFor(field)}
            value={predicate}
            onChange={(to) => onChange({ ...draft, predicate: to as Predicate })}
          />
          <input
            aria-label="Value"
            placeholder={EXAMPLES[field] ?? 'Value'}
            required
            value={value}
            onInput={({ currentTarget }) => onChange({ ...draft, value: currentTarget.value })}
          />
        </>
      )}
    </>
  );
}

interface FilterFormProps {
  applied: LiveFilter | undefined;
  onChange: () => void;
}

export function FilterForm({ applied, onChange }: FilterFormProps) {
  const [draft, setDraft] = useState(applied);
  const [error, setError] = useState<string>();
  const apply = async (event: Event): Promise<void> => {
    event.preventDefault();
    const request = draft ? { method: 'PUT', body: JSON.stringify(draft) } : { method: 'DELETE' };
    setError((await load('/api/live/filter', request)).error);
    onChange();
  };
  return (
    <>
      <form class="line wrap" aria-label="Filter" onSubmit={apply}>
        <h2>Sample</h2>
        <Select
          name="kind"
          label="Kind"
          choices={KINDS}
          value={draft?.kind ?? ''}
          onChange={(kind) => setDraft(kind ? { kind: kind as LiveKind } : undefined)}
        />
        {draft && <Condition draft={draft} onChange={setDraft} />}
        <button type="submit" disabled={JSON.stringify(draft) === JSON.stringify(applied)}>
          Apply
        </button>
      </form>
      <Alert error={error} />
    </>
  );
}

/** What the servers have made of the filter. */
export function FilterOutcome({ reply: { filter, servers, buckets } }: { reply: LiveReply }) {
  const matches = buckets.at(-1)?.matches;
  const errors = servers.flatMap(({ role, errors }) =>
    errors.map((error) => `${role} cannot apply the filter: ${error}`),
  );
  const unable = servers.filter(({ protocolVersion }) => protocolVersion === 1);
  return (
    <>
      {[...new Set(errors)].map((error) => (
        <Alert key={error} error={error} />
      ))}
      {filter?.field && unable.length > 0 && (
        <p class="callout warn">
          Samples from {[...new Set(unable.map(({ role }) => role))].join(', ')} are left out: that
          SDK has no filters.
        </p>
      )}
      {matches !== undefined && <p class="muted">Matches a second: {formatNumber(matches)}</p>}
    </>
  );
}
