/** `"mpmc"` for 32-bit numbers, which ride in the ring's slots. A stopped thread holds nothing. */

import type { Mark } from "../../memory/memory.ts";
import type { NumericCodec } from "../../codecs/numeric.ts";
import type { Fence } from "../../queues/contract.ts";
import { Numeric } from "../numeric.ts";
import type { Batch, Parts } from "../transport.ts";
import { DropCount } from "./drop_count.ts";
import { canFill, canTake, isSealed, SlotRing } from "./slot_ring.ts";

const bits = new DataView(new ArrayBuffer(4));

export class MpmcWords<T> extends Numeric<T> {
  declare readonly ring: SlotRing;
  declare private readonly dropped: DropCount;

  constructor(parts: Parts<T>, codec: NumericCodec<T>) {
    super(parts, codec);
    this.dropped = new DropCount(parts.layout);
    this.ring = new SlotRing(parts);
  }

  countIn(): number {
    return this.ring.tail.count();
  }

  countOut(): number {
    return this.ring.head.count();
  }

  override countDropped(): number {
    return this.dropped.read();
  }

  override watch(count: "in" | "out", mark?: Mark): void {
    this.ring.watch(count, mark);
  }

  seal(): void {
    this.ring.seal();
  }

  send(value: T): boolean {
    return this.#put(value, false);
  }

  override forceSend(value: T): boolean {
    return this.#put(value, true);
  }

  sendMany(batch: Batch<T>): undefined {
    while (batch.at < batch.end && this.#put(batch.items[batch.at], false)) batch.at++;
  }

  #put(value: T, force: boolean): boolean {
    const { ring } = this;
    this.codec.check(value);
    this.codec.store(bits, 0, value);
    const word = bits.getInt32(0, true);
    for (;;) {
      const tag = ring.tail.locateToFill();
      if (force ? isSealed(tag) : !canFill(tag)) return false;
      if (!ring.fill(ring.tail.word(), tag, word)) continue;
      if (canTake(tag)) this.dropped.increment();
      return true;
    }
  }

  receive(fence: Fence | undefined): T | undefined {
    const { ring } = this;
    for (;;) {
      const tag = ring.head.locateToTake();
      if (!canTake(tag) || fence?.revoked) return undefined;
      const word = ring.head.word();
      if (!ring.take(word, tag)) continue;
      bits.setInt32(0, word, true);
      return this.codec.load(bits, 0);
    }
  }
}
