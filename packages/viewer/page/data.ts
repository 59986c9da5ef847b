// Reads the JSON API, and reads it again when the server has something new.
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { StatusReply } from '../src/api.ts';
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
/** Whether the user has paused the page, or is pointing at a table. */
export const IsHeld = createContext(false);

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export async function load<Data>(
  url: string,
  request?: RequestInit,
): Promise<Loaded<Data> & { text?: string }> {
  try {
    const response = await fetch(url, request);
    const text = await response.text();
    if (response.status === 204) return {};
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
        while (asked === state.url && performance.now() < restEnd) await pause(30);
      }
      state.isLoading = false;
    })();
  }, [url, revision, state]);
  return loaded;
}

/** The page's banner already reports an unreachable server, so each view need not. */
function withoutOutage<Data>(loaded: Loaded<Data>): Loaded<Data> {
  return loaded.error === UNREACHABLE ? { data: loaded.data } : loaded;
}

export function useApi<Data>(path: string, values?: Params): Loaded<Data> {
  return withoutOutage(useLoaded<Data>(urlOf(`/api/${path}`, values), useContext(Revision)));
}

/**
 * Reads each second, even while the page is hidden or held. A held page keeps what it shows, except
 * after `refresh()` or a change of `values`.
 */
export function usePolledApi<Data>(path: string, values: Params) {
  const url = urlOf(`/api/${path}`, values);
  const [loaded, setLoaded] = useState<Loaded<Data>>({});
  const [refreshes, setRefreshes] = useState(0);
  const isHeld = useRef(false);
  isHeld.current = useContext(IsHeld);
  useEffect(() => {
    let isStopped = false;
    void (async () => {
      for (let isFirst = true; !isStopped; isFirst = false) {
        const start = performance.now();
        const { data, error } = await load<Data>(url);
        if (isStopped) return;
        if (isFirst || !isHeld.current) setLoaded((last) => ({ data: data ?? last.data, error }));
        await pause(start + POLL_MS - performance.now());
      }
    })();
    return () => {
      isStopped = true;
    };
  }, [url, refreshes]);
  return { ...withoutOutage(loaded), refresh: () => setRefreshes((count) => count + 1) };
}

/** `tick` counts the polls. */
export function useStatus(): Loaded<StatusReply> & { tick: number; refresh: () => void } {
  const [tick, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTick((count) => count + 1), POLL_MS);
    return () => clearInterval(timer);
  }, []);
  return { ...useLoaded<StatusReply>('/api/status', tick), tick, refresh: () => setTick(tick + 1) };
}
