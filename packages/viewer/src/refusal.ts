import { truncate } from '@reqsight/telemetry';

/** A request that is turned down, with a message for whoever made it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function refuseParameter(name: string, value: string, expected: string): never {
  throw new Refusal(400, `${name} is ${JSON.stringify(truncate(value, 60))}; pass ${expected}.`);
}
