import { describe, expect, test } from 'vitest';
import { answering, clientOf, inTurn, OUTPUTS, RECOVERY, resetting, track } from './support.js';

const outage = (words) => expect.stringMatching(new RegExp(`is failing.*${words}`));

describe.each(['azure', 'otlp'])('with %s', (output) => {
  /** Sends one event for each list of failures, which the collector gives before it accepts. */
  async function suffer(...outages) {
    const { collector, to } = await OUTPUTS[output]();
    const { client, warnings } = clientOf({}, { ...to, delivery: { retryDelayMs: 1 } });
    for (const failures of outages) {
      collector.respond = inTurn(...failures);
      track(client, ['a']);
      await client.flush();
    }
    return { client, warnings };
  }
  const busy = answering(503);
  const missing = answering(404);

  test('each outage, each new cause and each recovery is logged once', async () => {
    const { warnings } = await suffer([resetting], [], [busy, busy, answering(502)], [busy]);
    expect(warnings).toEqual([
      ...[outage('Cannot reach'), RECOVERY],
      ...[outage('503'), outage('502'), RECOVERY],
      ...[outage('503'), RECOVERY],
    ]);
  });

  test('refusing every batch is an outage, and refusing bad items is not', async () => {
    const { warnings } = await suffer([missing], [missing], [], [answering(400)], [], [missing]);
    const refusal = expect.stringMatching(/^(?!.*is failing).*400/);
    expect(warnings).toEqual([outage('404'), RECOVERY, refusal, outage('404')]);
  });

  test('a collector that flaps gets a summary', async () => {
    const { client, warnings } = await suffer(...Array(30).fill([busy]));
    await client.close();
    expect(warnings.slice(8)).toEqual([
      outage('once a minute'),
      expect.stringContaining('works again. Outages that were not logged: 25.'),
    ]);
  });
});
