import { runInContext } from '@reqsight/correlation';
import { runningClient } from '@reqsight/sdk';
import { activeContext, isRecord } from '@reqsight/telemetry';
import { bindToContext, isCallback, patcher, type Tracking } from '../patching.ts';
import type { Server } from '../server.ts';
import { type Channel, destinationOf, type Message } from './channel.ts';
import { Delivery, type Refusal } from './delivery.ts';

/** The largest prefetch in AMQP. Only a consumer that never acks or rejects can exceed it. */
const MAX_UNANSWERED = 65_535;

/** A channel's deliveries that await an ack or a rejection, by their increasing delivery tags. */
class Unanswered {
  private readonly deliveries = new Map<number, Delivery>();

  add(tag: number, delivery: Delivery): void {
    this.answer(tag - MAX_UNANSWERED);
    this.deliveries.set(tag, delivery);
  }

  answer(tag: number, refusal?: Refusal): void {
    const delivery = this.deliveries.get(tag);
    this.deliveries.delete(tag);
    delivery?.answer(refusal);
  }

  answerUpTo(lastTag: number, refusal?: Refusal): void {
    for (const tag of this.deliveries.keys()) {
      if (tag > lastTag) return;
      this.answer(tag, refusal);
    }
  }
}

function watchAnswers(channel: Channel, unanswered: Unanswered): void {
  const onAnswer = (method: string, listener: (args: unknown[]) => void): boolean =>
    patcher.wrapIfPresent(channel, method, (args, proceed) => {
      // Call the driver first, since it throws if the channel has closed.
      const result = proceed(args);
      listener(args);
      return result;
    });
  const answer = (message: unknown, allUpTo: unknown, refusal?: Refusal): void => {
    const tag = (message as Message).fields.deliveryTag;
    if (allUpTo) unanswered.answerUpTo(tag, refusal);
    else unanswered.answer(tag, refusal);
  };
  onAnswer('ack', ([message, allUpTo]) => answer(message, allUpTo));
  onAnswer('nack', ([message, allUpTo]) => answer(message, allUpTo, 'nack'));
  onAnswer('reject', ([message]) => answer(message, false, 'reject'));
  onAnswer('ackAll', () => unanswered.answerUpTo(Infinity));
  onAnswer('nackAll', () => unanswered.answerUpTo(Infinity, 'nack'));
  onAnswer('recover', () => unanswered.answerUpTo(Infinity, 'recover'));
  channel.on('close', () => unanswered.answerUpTo(Infinity, 'closed'));
}

export function trackConsumers(channel: Channel, broker: Server, tracking: Tracking): void {
  const unanswered = new Unanswered();
  watchAnswers(channel, unanswered);
  tracking.patcher.wrap(channel, 'consume', (args, proceed) => {
    const [name, handler, settings, callback] = args;
    if (!isCallback(handler)) return proceed(args);
    const queue = destinationOf(broker, name);
    const needsAnswer = !(isRecord(settings) && settings.noAck);
    runningClient(tracking.client).trackOutgoingCalls();
    const onMessage = (message: Message | null): unknown => {
      // The broker has cancelled the consumer.
      if (message === null) return runInContext(undefined, handler, message);
      if (!tracking.isEnabled()) return handler(message);
      let delivery: Delivery | undefined;
      try {
        delivery = new Delivery(tracking, queue, message);
        if (needsAnswer) unanswered.add(message.fields.deliveryTag, delivery);
        else delivery.answer();
      } catch (error) {
        patcher.reportFault(error);
      }
      return delivery
        ? delivery.handle(handler, message)
        : runInContext(undefined, handler, message);
    };
    const onReady = isCallback(callback) ? bindToContext(activeContext(), callback) : callback;
    return proceed([name, onMessage, settings, onReady]);
  });
}
