import type { CallStats } from '../src/api.ts';

const NONE = '–';
const whole = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const exact = new Intl.NumberFormat('en-US', { maximumFractionDigits: 6 });
const compact = new Intl.NumberFormat('en-US', {
  notation: 'compact',
  maximumSignificantDigits: 3,
});
const clock = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const day = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short' });

const UNITS: [ms: number, name: string][] = [
  [3_600_000, 'h'],
  [60_000, 'min'],
  [1000, 's'],
  [1, 'ms'],
  [0.001, 'µs'],
];

export const formatCount: (count: number) => string = whole.format;
export const formatClock: (time: number) => string = clock.format;
export const formatDay: (time: number) => string = day.format;

export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;
}

export function formatNumber(value: number | null | undefined): string {
  // B for billion would read as bytes.
  return value == null ? NONE : compact.format(value).replace('B', 'G');
}

/** A client divides by a time that is never quite a second, so one request can arrive as 0.999. */
export function formatRate(rate: number | null | undefined): string {
  return formatNumber(rate && Number(rate.toFixed(1)));
}

export function formatPercent(percent: number | null | undefined): string {
  return percent == null ? NONE : `${Number(percent.toFixed(1))}%`;
}

export function formatBytes(bytes: number | null | undefined): string {
  if (bytes == null) return NONE;
  return bytes < 999.5e6 ? `${short.format(bytes / 1e6)} MB` : `${short.format(bytes / 1e9)} GB`;
}

export function formatDuration(ms: number | null | undefined): string {
  if (ms == null) return NONE;
  const unit = UNITS.find(([size]) => ms >= size * 0.9995);
  return unit ? `${short.format(ms / unit[0])} ${unit[1]}` : '0 ms';
}

/** Keeps every digit, so that the ticks of a zoomed ruler differ. */
export function formatOffset(ms: number): string {
  return ms < 1000 ? `${exact.format(ms)} ms` : `${exact.format(ms / 1000)} s`;
}

export function formatFailedShare({ failed, count }: Pick<CallStats, 'failed' | 'count'>): string {
  const percent = count > 0 ? (100 * failed) / count : 0;
  return percent > 0 && percent < 0.1 ? '<0.1%' : `${Number(percent.toFixed(1))}%`;
}

/** The day is left out if it is today. */
export function formatTime(time: number): string {
  const isToday = new Date(time).toDateString() === new Date().toDateString();
  return isToday ? formatClock(time) : `${formatDay(time)} ${formatClock(time)}`;
}

export function formatExactTime(time: number): string {
  return `${formatTime(time)}.${String(new Date(time).getMilliseconds()).padStart(3, '0')}`;
}
