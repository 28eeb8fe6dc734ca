/** `"mpmc"` for 32-bit numbers, which ride in the ring's slots. A stopped thread holds nothing. */

import type { NumericCodec } from "../../codecs/numeric.ts";
import type { Layout } from "../../memory/layout.ts";
import type { Fence } from "../../queues/contract.ts";
import { Mpmc } from "./base.ts";
import { canFill, canTake, isSealed } from "./slot_ring.ts";

const bits = new DataView(new ArrayBuffer(4));

export class MpmcWords<T> extends Mpmc<T> {
  readonly #codec: NumericCodec<T>;

  constructor(layout: Layout, capacity: number, codec: NumericCodec<T>) {
    super(layout, capacity);
    this.#codec = codec;
  }

  send(value: T, force: boolean = false): boolean {
    const { ring } = this;
    this.#codec.check(value);
    this.#codec.store(bits, 0, value);
    const word = bits.getInt32(0, true);
    for (;;) {
      const tag = ring.tail.locateToFill();
      if (force ? isSealed(tag) : !canFill(tag)) return false;
      if (!ring.fill(ring.word(ring.tail), tag, word)) continue;
      if (canTake(tag)) this.noteDrop();
      return true;
    }
  }

  receive(fence: Fence | undefined): T | undefined {
    const { ring } = this;
    for (;;) {
      const tag = ring.head.locateToTake();
      if (!canTake(tag) || fence?.revoked) return undefined;
      const word = ring.word(ring.head);
      if (!ring.take(word, tag)) continue;
      bits.setInt32(0, word, true);
      return this.#codec.load(bits, 0);
    }
  }
}
