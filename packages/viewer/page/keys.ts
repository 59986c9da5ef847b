import { useWindowEvent } from './window-event.ts';

/** Binds page-wide shortcuts by `event.key`. Typing and the browser's own shortcuts come first. */
export function useKeys(actions: Record<string, () => void>): void {
  useWindowEvent('keydown', (event) => {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    if (ctrlKey || metaKey || altKey || document.querySelector('dialog[open]')) return;
    if (target instanceof HTMLElement && target.matches('input, select')) {
      if (key === 'Escape') target.blur();
    } else if (Object.hasOwn(actions, key)) {
      event.preventDefault();
      actions[key]?.();
    }
  });
}

/** Moves the focus to the next or the previous row of the view's tables. */
export function focusRow(step: 1 | -1): void {
  const rows = [...document.querySelectorAll('main tbody tr:has(a)')];
  const at = rows.findIndex((row) => row.contains(document.activeElement));
  rows[Math.max(at + step, 0)]?.querySelector('a')?.focus();
}
