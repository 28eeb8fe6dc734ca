/** A subscription as something to receive from. It ends with its broadcast, or cleanly by itself. */

import type { Codec } from "../codecs/codec.ts";
import { type Membership, Subscriber } from "../transports/broadcast/subscriber.ts";
import type { CallList } from "../waiting/call_list.ts";
import type { EventCount } from "../waiting/event_count.ts";
import { ChannelClosedError } from "./errors.ts";
import type { Source } from "./receiver.ts";
import type { SharedState } from "./shared_state.ts";

export class SubscriptionState<T> implements Source<T> {
  readonly shared: SharedState<T>;
  readonly transport: Subscriber<T>;
  readonly codec: Codec<T>;
  readonly message: EventCount;
  readonly lists: CallList[] = [];
  keepsAlive = true;

  constructor(shared: SharedState<T>, membership: Membership) {
    this.shared = shared;
    this.transport = new Subscriber(shared.broadcast!, membership);
    this.codec = shared.codec;
    this.message = shared.message;
  }

  get closed(): boolean {
    return this.transport.hasEnded || this.shared.closed;
  }

  get drained(): boolean {
    const { transport } = this;
    return transport.hasEnded || this.shared.closed && transport.isAtEnd();
  }

  get reason(): string | undefined {
    return this.transport.hasEnded ? undefined : this.shared.reason;
  }

  closedError(action: string): ChannelClosedError {
    if (!this.transport.hasEnded) return this.shared.closedError(action);
    const error = new ChannelClosedError(action);
    error.message = `Cannot ${action}: the subscription is closed`;
    return error;
  }

  takeLead(): number {
    return this.transport.takeLead();
  }

  close(): void {
    this.transport.end();
    this.shared.wakeAll();
  }
}
