/** The part of an async batch that has to wait, as it was at the call. */

import type { Batch, Held, Items } from "../transports/transport.ts";

export interface Remainder {
  readonly sent: number;
  /** Sends what fits. Returns whether that was all, and throws at a value that cannot be sent. */
  send(): boolean;
  discard(): void;
}

/** For a private copy of a typed array, which goes on in blocks. */
export function remainingBlock<T>(items: Items<T>, offer: (batch: Batch<T>) => void): Remainder {
  const batch = { items, at: 0, end: items.length };
  return {
    get sent(): number {
      return batch.at;
    },
    send(): boolean {
      offer(batch);
      return batch.at === batch.end;
    },
    discard(): void {},
  };
}

/** Holds `count` messages, or those before the first that cannot be sent. */
export function remainingMessages(
  count: number,
  hold: (index: number) => Held,
  resend: (held: Held) => boolean,
): Remainder {
  const messages: Held[] = [];
  let failure: { error: unknown } | undefined;
  try {
    while (messages.length < count) messages.push(hold(messages.length));
  } catch (error) {
    failure = { error };
  }
  const remainder = {
    sent: 0,
    send(): boolean {
      for (; remainder.sent < messages.length; remainder.sent++) {
        if (!resend(messages[remainder.sent])) return false;
      }
      if (failure !== undefined) throw failure.error;
      return true;
    },
    discard: (): void => messages[remainder.sent]?.discard(),
  };
  return remainder;
}
