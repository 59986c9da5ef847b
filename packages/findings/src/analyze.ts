import { classify } from './classify.ts';
import { dominantCall } from './rules/dominant-call.ts';
import type { Rule } from './rules/finding.ts';
import { poolWait } from './rules/pool-wait.ts';
import { repeatedCalls } from './rules/repeated-calls.ts';
import { sequentialCalls } from './rules/sequential-calls.ts';
import { unexplainedTime } from './rules/unexplained-time.ts';
import { unfinishedCalls } from './rules/unfinished-calls.ts';
import type { Finding, OperationRecord } from './types.ts';

const MAX_FINDINGS = 20;
const RULES: readonly Rule[] = [repeatedCalls, unfinishedCalls];
/** These are about a caller's wait. A job may take its time, and so may a streamed body. */
const LATENCY_RULES: readonly Rule[] = [sequentialCalls, dominantCall, poolWait, unexplainedTime];

/** Returns the findings of a finished operation, costliest first. */
export function analyze(operation: OperationRecord): Finding[] {
  const { runningCalls = [], streamedFrom, time } = operation;
  const ended = new Set(runningCalls.length > 0 ? operation.calls.map(({ id }) => id) : []);
  const calls = classify([...operation.calls, ...runningCalls.filter(({ id }) => !ended.has(id))]);
  const findings = RULES.flatMap((rule) => rule(operation, calls));
  if (!operation.isJob) {
    const duration = Math.min(operation.duration, (streamedFrom ?? Infinity) - time);
    findings.push(...LATENCY_RULES.flatMap((rule) => rule({ ...operation, duration }, calls)));
  }
  return findings.sort((a, b) => b.costMs - a.costMs).slice(0, MAX_FINDINGS);
}
