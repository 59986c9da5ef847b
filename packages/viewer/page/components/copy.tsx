import { useState } from 'preact/hooks';

const CONFIRMATION_MS = 1500;

export function CopyButton({ text, label = 'Copy' }: { text: string; label?: string }) {
  const [outcome, setOutcome] = useState<string>();
  const copy = async (): Promise<void> => {
    const written = navigator.clipboard.writeText(text);
    setOutcome(await written.then(() => 'Copied').catch(() => 'Not allowed'));
    setTimeout(() => setOutcome(undefined), CONFIRMATION_MS);
  };
  return (
    <button type="button" onClick={copy}>
      {outcome ?? label}
    </button>
  );
}

export function CodeLine({ text }: { text: string }) {
  return (
    <div class="code-line">
      <pre>{text}</pre>
      <CopyButton text={text} />
    </div>
  );
}
