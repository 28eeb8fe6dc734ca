/** `"spsc"` for numbers: a typed array as the ring, with block copies. It makes no garbage. */

import type { Mark } from "../../memory/memory.ts";
import type { Elements, NumericCodec } from "../../codecs/numeric.ts";
import type { Fence } from "../../queues/contract.ts";
import { Numeric } from "../numeric.ts";
import type { Batch, Items, Parts } from "../transport.ts";
import { Counts } from "./counts.ts";

/** From this length a batch is worth copying as a block. */
const MIN_BLOCK = 32;
const MAX_BLOCKS = 1024;

/** Copies between typed arrays of one type, without the garbage that `subarray` would leave. */
function copyBlock<T>(
  source: Items<T>,
  from: number,
  target: Items<T>,
  to: number,
  count: number,
): void {
  const end = from + count;
  for (; from + 8 <= end; from += 8, to += 8) {
    target[to] = source[from];
    target[to + 1] = source[from + 1];
    target[to + 2] = source[from + 2];
    target[to + 3] = source[from + 3];
    target[to + 4] = source[from + 4];
    target[to + 5] = source[from + 5];
    target[to + 6] = source[from + 6];
    target[to + 7] = source[from + 7];
  }
  while (from < end) target[to++] = source[from++];
}

export class SpscNumbers<T> extends Numeric<T> {
  declare readonly counts: Counts;
  /** The whole buffer, in which the ring begins at `start`. */
  declare private readonly elements: Elements<T>;
  declare private readonly start: number;
  readonly #blocks: Elements<T>[] = [];

  constructor(parts: Parts<T>, codec: NumericCodec<T>) {
    super(parts, codec);
    const { layout } = parts;
    this.counts = new Counts(parts);
    this.elements = codec.elements(layout.memory.buffer);
    this.start = (4 * layout.take((this.counts.mask + 1) * codec.byteLength) / codec.byteLength) |
      0;
  }

  countIn(): number {
    return this.counts.countIn();
  }

  countOut(): number {
    return this.counts.countOut();
  }

  seal(): void {
    this.counts.seal();
  }

  override watch(count: "in" | "out", mark?: Mark): void {
    this.counts.watch(count, mark);
  }

  override resume(side: "send" | "receive"): void {
    this.counts.resume(side);
  }

  send(value: T): boolean {
    const { counts } = this;
    this.codec.check(value);
    if (counts.room(1) === 0) return false;
    this.elements[this.start + (counts.tail & counts.mask)] = value;
    return counts.publish(1);
  }

  receive(fence: Fence | undefined): T | undefined {
    const { counts } = this;
    if (counts.backlog(1, fence) === 0) return undefined;
    const value = this.elements[this.start + (counts.head & counts.mask)];
    counts.consume(1);
    return value;
  }

  sendMany(batch: Batch<T>): undefined {
    const { counts } = this;
    const { items, at: start } = batch;
    const count = counts.room(batch.end - start);
    const elements = this.elements;
    const index = counts.tail & counts.mask;
    let written = 0;
    try {
      if (this.codec.matches(items)) {
        const untilWrap = Math.min(count, counts.mask + 1 - index);
        if (untilWrap === items.length) {
          elements.set(items, this.start + index);
        } else {
          copyBlock(items, start, elements, this.start + index, untilWrap);
          copyBlock(items, start + untilWrap, elements, this.start, count - untilWrap);
        }
        written = count;
      }
      for (; written < count; written++) {
        const value = items[start + written];
        this.codec.check(value);
        elements[this.start + ((index + written) & counts.mask)] = value;
      }
    } finally {
      if (written > 0 && counts.publish(written)) batch.at += written;
    }
  }

  /**
   * A view of `length` slots from `index` on, for `set`, which copies faster than a loop. Views are
   * kept for the first length that divides the ring into few enough, so that none becomes garbage.
   */
  #block(index: number, length: number): Elements<T> | undefined {
    const count = (this.counts.mask + 1) / length;
    if (this.#blocks.length === 0 && Number.isInteger(count) && count <= MAX_BLOCKS) {
      // No closure here: the scope that it captures would be allocated on every call.
      for (let i = 0, at = this.start; i < count; i++, at += length) {
        this.#blocks.push(this.elements.subarray(at, at + length));
      }
    }
    return count === this.#blocks.length && index % length === 0
      ? this.#blocks[index / length]
      : undefined;
  }

  override receiveMany(batch: Batch<T>, fence: Fence | undefined): void {
    const { counts } = this;
    const { items, at: start } = batch;
    const count = counts.backlog(batch.end - start, fence);
    if (count === 0) return;
    const elements = this.elements;
    const index = counts.head & counts.mask;
    if (this.codec.matches(items)) {
      const untilWrap = Math.min(count, counts.mask + 1 - index);
      const block = untilWrap >= MIN_BLOCK ? this.#block(index, untilWrap) : undefined;
      if (block !== undefined) items.set(block, start);
      else copyBlock(elements, this.start + index, items, start, untilWrap);
      copyBlock(elements, this.start, items, start + untilWrap, count - untilWrap);
    } else {
      for (let i = 0; i < count; i++) {
        items[start + i] = elements[this.start + ((index + i) & counts.mask)];
      }
    }
    counts.consume(count);
    batch.at += count;
  }
}
