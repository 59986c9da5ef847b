import { expect } from 'vitest';

/** Source for an app. `tenAtOnce(name, work)` runs `work` in ten operations at the same time. */
export const TEN_AT_ONCE = `
  import { getClient } from 'reqsight';
  const tenAtOnce = (name, work) => Promise.all(
    Array.from({ length: 10 }, (_, index) => getClient().operation({ name }, () => work(index))),
  );
  const exit = () => getClient().flush().then(() => process.exit());
`;

/** Waits for an app to end with no error or warning, and returns its collector. */
export async function finish({ child, collector }) {
  expect(await child.exited).toMatchObject({ code: 0, stdout: '', stderr: '' });
  return collector;
}

/** Each name in `expected` must have ten operations, each with exactly the dependencies listed. */
export function expectTenOf(collector, expected) {
  const childrenOf = ({ id }) =>
    collector
      .dependencies()
      .filter((item) => item.parentId === id)
      .map((item) => item.name)
      .sort();
  for (const [name, children] of Object.entries(expected)) {
    const operations = collector.requests().filter((item) => item.name === name);
    expect(operations.map(childrenOf), name).toEqual(Array(10).fill(children.toSorted()));
  }
}
