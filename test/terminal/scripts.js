/** Starts each script. `job` runs an operation, and `call` records a query. */
export const PRELUDE = `
  import { configure, currentOperation, getClient } from 'reqsight';
  const client = getClient();
  const job = (name, fn) => client.operation({ name }, fn);
  const call = (data, more) =>
    client.trackDependency({
      name: 'query', dependencyTypeName: 'postgresql', data, duration: 0, success: true, ...more,
    });
  const keepAlive = () => setInterval(() => {}, 1000);
`;

/** Takes out what differs between runs: the notice, times, bars and padding. */
export function steady(text) {
  return text
    .replace(/^reqsight prints[\s\S]*?script>\n+/, '')
    .replace(/[ ╸╺━=]*(?:\d\d:\d\d:\d\d)? +<?[\d.]+ m?s$| +\d\d:\d\d:\d\d$/gm, '')
    .trimEnd();
}
