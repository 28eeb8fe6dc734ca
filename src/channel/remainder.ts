/** The part of an async batch that has to wait, as it was at the call. */

import type { Batch, Items, Unsent } from "../transports/transport.ts";

export interface Remainder {
  readonly sent: number;
  /** Sends what fits. Returns whether that was all, and throws at a value that cannot be sent. */
  send(): boolean;
  discard(): void;
}

/**
 * The most that one attempt sends, so that a receiver which keeps up does not starve timers. It is
 * more than the channel holds: one that stops there has been signalled meanwhile, and cannot park.
 */
function limitOf(capacity: number): number {
  return capacity + 4096;
}

/** For a private copy of a typed array, which goes on in blocks. */
export function remainingBlock<T>(
  items: Items<T>,
  capacity: number,
  offer: (batch: Batch<T>) => void,
): Remainder {
  const batch = { items, at: 0, end: items.length };
  return {
    get sent(): number {
      return batch.at;
    },
    send(): boolean {
      batch.end = Math.min(items.length, batch.at + limitOf(capacity));
      offer(batch);
      return batch.at === items.length;
    },
    discard(): void {},
  };
}

/** Holds `count` messages, or those before the first that cannot be sent. */
export function remainingMessages(
  count: number,
  capacity: number,
  hold: (index: number) => Unsent,
  resend: (unsent: Unsent) => boolean,
): Remainder {
  const messages: Unsent[] = [];
  let failure: { error: unknown } | undefined;
  try {
    while (messages.length < count) messages.push(hold(messages.length));
  } catch (error) {
    failure = { error };
  }
  const remainder = {
    sent: 0,
    send(): boolean {
      const limit = remainder.sent + limitOf(capacity);
      for (; remainder.sent < messages.length; remainder.sent++) {
        if (remainder.sent === limit || !resend(messages[remainder.sent])) return false;
      }
      if (failure !== undefined) throw failure.error;
      return true;
    },
    discard(): void {
      for (const message of messages.slice(remainder.sent)) message.discard();
    },
  };
  return remainder;
}
