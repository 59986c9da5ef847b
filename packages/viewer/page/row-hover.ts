import { useRef } from 'preact/hooks';
import { useWindowEvent } from './window-event.ts';

const HOLD_MS = 2000;

/** Whether the pointer has just moved over a table. Updates pause then, so rows do not shift. */
export function useRowHover(): boolean {
  const until = useRef(0);
  useWindowEvent('pointermove', ({ target }) => {
    const isOnRows = target instanceof Element && target.closest('tbody');
    until.current = isOnRows ? performance.now() + HOLD_MS : 0;
  });
  return performance.now() < until.current;
}
