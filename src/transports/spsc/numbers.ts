/** `"spsc"` for numbers: a typed array as the ring, with block copies. It allocates nothing. */

import type { Elements, NumericCodec } from "../../codecs/numeric.ts";
import type { Layout } from "../../memory/layout.ts";
import type { Fence } from "../../queues/contract.ts";
import { Spsc } from "./base.ts";
import type { Source, Target } from "../transport.ts";

const WARM_SLOTS = 256;

/** Copies between typed arrays of one type, without the garbage that `subarray` would leave. */
function copyBlock<T>(
  source: Source<T>,
  from: number,
  target: Target<T>,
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

export class SpscNumbers<T> extends Spsc<T> {
  readonly #codec: NumericCodec<T>;
  /** The whole buffer, in which the ring begins at `#start`. */
  readonly #elements: Elements<T>;
  readonly #start: number;

  constructor(layout: Layout, capacity: number, codec: NumericCodec<T>) {
    super(layout, capacity);
    this.#codec = codec;
    this.#elements = codec.elements(layout.memory.buffer);
    this.#start = (4 * layout.take((this.mask + 1) * codec.byteLength) / codec.byteLength) | 0;
  }

  send(value: T): boolean {
    this.#codec.check(value);
    if (this.room(1) === 0) return false;
    if ((this.tail & (WARM_SLOTS - 1)) === 0) this.#warm(value);
    this.#elements[this.#start + (this.tail & this.mask)] = value;
    return this.publish(1);
  }

  /** Writes to each cache line of the next free slots, for the reason given at `Cells.warm`. */
  #warm(value: T): void {
    for (let i = 0, count = this.room(WARM_SLOTS); i < count; i += 8) {
      this.#elements[this.#start + ((this.tail + i) & this.mask)] = value;
    }
  }

  receive(fence: Fence | undefined): T | undefined {
    if (this.backlog(1, fence) === 0) return undefined;
    const value = this.#elements[this.#start + (this.head & this.mask)];
    this.consume(1);
    return value;
  }

  override sendMany(values: Source<T>, start: number, end: number): void {
    this.moved = 0;
    const count = this.room(end - start);
    const elements = this.#elements;
    const index = this.tail & this.mask;
    let written = 0;
    try {
      if (this.#codec.matches(values)) {
        const untilWrap = Math.min(count, this.mask + 1 - index);
        if (untilWrap === values.length) {
          elements.set(values, this.#start + index);
        } else {
          copyBlock(values, start, elements, this.#start + index, untilWrap);
          copyBlock(values, start + untilWrap, elements, this.#start, count - untilWrap);
        }
        written = count;
      }
      for (; written < count; written++) {
        const value = values[start + written];
        this.#codec.check(value);
        elements[this.#start + ((index + written) & this.mask)] = value;
      }
    } finally {
      if (written > 0 && this.publish(written)) this.moved = written;
    }
  }

  override receiveMany(
    target: Target<T>,
    start: number,
    end: number,
    fence: Fence | undefined,
  ): void {
    this.moved = 0;
    const count = this.backlog(end - start, fence);
    if (count === 0) return;
    const elements = this.#elements;
    const index = this.head & this.mask;
    if (this.#codec.matches(target)) {
      const untilWrap = Math.min(count, this.mask + 1 - index);
      copyBlock(elements, this.#start + index, target, start, untilWrap);
      copyBlock(elements, this.#start, target, start + untilWrap, count - untilWrap);
    } else {
      for (let i = 0; i < count; i++) {
        target[start + i] = elements[this.#start + ((index + i) & this.mask)];
      }
    }
    this.consume(count);
    this.moved = count;
  }
}
