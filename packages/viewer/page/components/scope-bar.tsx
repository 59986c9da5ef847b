import { changedUrl, navigate, param } from '../location.ts';
import { type Choices, Select } from './controls.tsx';

const CUSTOM = 'custom';
const CUSTOM_START_MS = 15 * 60_000;
const RANGES: Choices = [
  ['', 'All time'],
  ['1m', 'Last minute'],
  ['5m', 'Last 5 minutes'],
  ['15m', 'Last 15 minutes'],
  ['1h', 'Last hour'],
  ['24h', 'Last 24 hours'],
  [CUSTOM, 'From and to…'],
];

/** The local time, in the form that a `datetime-local` input takes. */
function inputValueOf(text: string | undefined): string {
  const date = new Date(Number(text) || (text ?? ''));
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

function TimeInput({ name, label }: { name: string; label: string }) {
  return (
    <input
      type="datetime-local"
      step={1}
      aria-label={label}
      value={inputValueOf(param(name))}
      onChange={({ currentTarget }) =>
        navigate(changedUrl({ [name]: new Date(currentTarget.value).getTime() || undefined }))
      }
    />
  );
}

function setRange(value: string): void {
  const now = Date.now();
  const custom = { last: undefined, from: now - CUSTOM_START_MS, to: now };
  navigate(changedUrl(value === CUSTOM ? custom : { last: value, from: undefined, to: undefined }));
}

export function ServiceSelect({ roles }: { roles: readonly string[] }) {
  const services: Choices = roles.toSorted().map((role) => [role, role]);
  return <Select name="role" label="Service" choices={[['', 'All services'], ...services]} />;
}

/** The title of a view, with the filters that all views share. */
export function ScopeBar({ title, roles }: { title: string; roles: readonly string[] }) {
  const range = param('from') || param('to') ? CUSTOM : (param('last') ?? '');
  const isListed = RANGES.some(([value]) => value === range);
  const choices: Choices = isListed ? RANGES : [...RANGES, [range, `Last ${range}`]];
  return (
    <div class="line wrap">
      <h1 class="grow">{title}</h1>
      <ServiceSelect roles={roles} />
      <Select name="last" label="Time range" choices={choices} value={range} onChange={setRange} />
      {range === CUSTOM && <TimeInput name="from" label="From" />}
      {range === CUSTOM && <TimeInput name="to" label="To" />}
    </div>
  );
}
