// Inputs whose value is a parameter of the URL.
import { useEffect, useState } from 'preact/hooks';
import { formatCount } from '../format.ts';
import { changedUrl, navigate, param, replaceParams } from '../location.ts';

/** Each choice is a value and its label. The value '' leaves the parameter out. */
export type Choices = readonly (readonly [string, string])[];

const TYPING_PAUSE_MS = 200;

interface SelectProps {
  name: string;
  label: string;
  choices: Choices;

  /** The selected value. By default it is the value of the URL parameter `name`. */
  value?: string;
  /** Handles a new choice. By default the choice is written to the URL parameter `name`. */
  onChange?: (value: string) => void;
}

export function Select({ name, label, choices, ...overrides }: SelectProps) {
  const { value = param(name) ?? '', onChange = (to) => navigate(changedUrl({ [name]: to })) } =
    overrides;
  const all: Choices = choices.some(([own]) => own === value)
    ? choices
    : [...choices, [value, value]];
  return (
    <select
      aria-label={label}
      value={value}
      onChange={({ currentTarget }) => onChange(currentTarget.value)}
    >
      {all.map(([own, text]) => (
        <option key={own} value={own}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function Tabs({ name, label, choices }: Omit<SelectProps, 'value' | 'onChange'>) {
  return (
    <nav class="tabs" aria-label={label}>
      {choices.map(([value, text]) => (
        <a
          key={value}
          href={changedUrl({ [name]: value })}
          aria-current={value === (param(name) ?? '') || undefined}
        >
          {text}
        </a>
      ))}
    </nav>
  );
}

interface TextFilterProps {
  name: string;
  label: string;
  placeholder?: string;
  isMain?: boolean;
}

export function TextFilter({ name, label, placeholder = label, isMain }: TextFilterProps) {
  const value = param(name) ?? '';
  const [draft, setDraft] = useState<string>();
  useEffect(() => {
    if (draft === undefined) return;
    const path = location.pathname;
    const timer = setTimeout(() => {
      if (location.pathname === path) replaceParams({ [name]: draft });
      setDraft((latest) => (latest === draft ? undefined : latest));
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [name, draft]);
  return (
    <input
      {...(isMain ? { type: 'search' } : { type: 'text' })}
      aria-label={label}
      placeholder={placeholder}
      spellcheck={false}
      value={draft ?? value}
      onInput={({ currentTarget }) => setDraft(currentTarget.value)}
    />
  );
}

export function Pager({ total, size, noun }: { total: number; size: number; noun: string }) {
  const offset = Number(param('offset') ?? 0);
  if (offset === 0 && total <= size) return null;
  const end = Math.min(offset + size, total);
  const link = (text: string, to: number) => (
    <a class="button" href={changedUrl({ offset: to || undefined })}>
      {text}
    </a>
  );
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted grow">
        {formatCount(Math.min(offset + 1, end))}–{formatCount(end)} of {formatCount(total)} {noun}
      </span>
      {offset > 0 && link('Previous', Math.max(offset - size, 0))}
      {end < total && link('Next', end)}
    </nav>
  );
}
