// Reads the JSON API, and reads it again when the server has something new.
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { Status } from '../src/api.ts';
import { type Params, urlOf } from './location.ts';

export interface Loaded<Data> {
  data?: Data;
  error?: string;
}

const POLL_MS = 1000;
/** A view waits between loads, so that it takes at most a quarter of the server's time. */
const SLOWDOWN = 4;
const UNREACHABLE = 'The viewer does not answer. Start it again with: npx reqsight view';

/** Changes whenever a view should load its data again. */
export const Revision = createContext('');

const briefPause = () => new Promise((resolve) => setTimeout(resolve, 30));

async function load<Data>(url: string): Promise<Loaded<Data> & { text?: string }> {
  try {
    const response = await fetch(url);
    const text = await response.text();
    return response.ok ? { text, data: JSON.parse(text) } : { text, error: JSON.parse(text).error };
  } catch {
    return { error: UNREACHABLE };
  }
}

/** Keeps at most one request in flight, and shows the previous data until the new data arrives. */
function useLoaded<Data>(url: string, revision: string | number): Loaded<Data> {
  const [loaded, setLoaded] = useState<Loaded<Data> & { text?: string }>({});
  const { current: state } = useRef({ url, isStale: false, isLoading: false });
  useEffect(() => {
    Object.assign(state, { url, isStale: true });
    if (state.isLoading) return;
    state.isLoading = true;
    void (async () => {
      while (state.isStale) {
        state.isStale = false;
        const asked = state.url;
        const start = performance.now();
        const next = await load<Data>(asked);
        if (asked !== state.url) continue;
        setLoaded((last) => {
          if (next.text === undefined) return { data: last.data, error: next.error };
          return next.text === last.text ? last : next;
        });
        // On a full store, leave the server time to take telemetry. A new URL does not wait.
        const restEnd = start + (performance.now() - start) * SLOWDOWN;
        while (asked === state.url && performance.now() < restEnd) await briefPause();
      }
      state.isLoading = false;
    })();
  }, [url, revision, state]);
  return loaded;
}

export function useApi<Data>(path: string, values?: Params): Loaded<Data> {
  const loaded = useLoaded<Data>(urlOf(`/api/${path}`, values), useContext(Revision));
  // The page's banner already reports an unreachable server, so each view need not.
  return loaded.error === UNREACHABLE ? { data: loaded.data } : loaded;
}

/** `tick` counts the polls. */
export function useStatus(): Loaded<Status> & { tick: number; refresh: () => void } {
  const [tick, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTick((count) => count + 1), POLL_MS);
    return () => clearInterval(timer);
  }, []);
  return { ...useLoaded<Status>('/api/status', tick), tick, refresh: () => setTick(tick + 1) };
}
