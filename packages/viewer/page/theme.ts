import { createContext } from 'preact';
import { useState } from 'preact/hooks';

type ThemeName = 'light' | 'dark';

const STORAGE_KEY = 'reqsight-theme';
const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = (): ThemeName => (prefersDark.matches ? 'dark' : 'light');

/** Charts are drawn on a canvas, so they use this context to redraw when the theme changes. */
export const Theme = createContext<ThemeName>('light');

/** The system's theme, until the user picks the other. */
export function useTheme(): [ThemeName, toggle: () => void] {
  const read = () => (localStorage.getItem(STORAGE_KEY) as ThemeName | null) ?? systemTheme();
  const [theme, setTheme] = useState(read);
  prefersDark.onchange = () => setTheme(read());
  document.documentElement.dataset.theme = theme;
  const toggle = (): void => {
    const next = theme === 'dark' ? 'light' : 'dark';
    if (next === systemTheme()) localStorage.removeItem(STORAGE_KEY);
    else localStorage.setItem(STORAGE_KEY, next);
    setTheme(next);
  };
  return [theme, toggle];
}
