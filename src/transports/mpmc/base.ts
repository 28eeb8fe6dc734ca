/** What the two `"mpmc"` transports share: the ring, and sending over the oldest message. */

import type { Layout } from "../../memory/layout.ts";
import { SlotRing } from "./slot_ring.ts";
import { Transport } from "../transport.ts";

export abstract class Mpmc<T> extends Transport<T> {
  readonly ring: SlotRing;
  /** Address of the 64-bit count of dropped messages. */
  readonly #dropped: number;

  constructor(layout: Layout, capacity: number) {
    super(capacity);
    this.#dropped = layout.take();
    this.ring = new SlotRing(layout, capacity);
  }

  /** With `force`, makes room by dropping the oldest messages. */
  abstract override send(value: T, force?: boolean): boolean;

  countIn(): number {
    return this.ring.tail.count();
  }

  countOut(): number {
    return this.ring.head.count();
  }

  seal(): void {
    this.ring.seal();
  }

  countDropped(): number {
    const { memory } = this.ring;
    return (memory.load(this.#dropped) >>> 0) + memory.tag * 2 ** 32;
  }

  protected noteDrop(): void {
    const { memory } = this.ring;
    for (;;) {
      const low = memory.load(this.#dropped);
      const high = memory.tag;
      if (memory.compareAndSet(this.#dropped, low, high, low + 1, low === -1 ? high + 1 : high)) {
        return;
      }
    }
  }
}
