/**
 * The count of chunks in the long messages of a many-to-many channel.
 *
 * It is raised after a message is published, and lowered before it is taken. It is thus never too
 * high, wherever threads stop, and never refuses a message that fits. Each sender that runs at the
 * same moment may overshoot it by one message.
 *
 * A stream of smaller messages would take all the room as it came, and starve a large one for ever.
 * So a sender that has waited for the whole backlog ahead of it may overdraw, unless another has.
 * It reserves nothing while it waits, and so holds nobody up if it dies.
 */

import type { Layout } from "../memory/layout.ts";
import type { Geometry } from "./geometry.ts";

/** What a message of `length` bytes is charged, in chunks. */
export function chargeOf(length: number, { shortBytes, chunkBytes }: Geometry): number {
  return length > shortBytes ? Math.ceil(length / chunkBytes) : 0;
}

export class ByteBudget {
  readonly #int32: Int32Array;
  readonly #count: number;
  readonly #geometry: Geometry;
  readonly #limit: number;

  constructor(layout: Layout, geometry: Geometry) {
    this.#int32 = layout.memory.int32;
    this.#count = layout.take();
    this.#geometry = geometry;
    this.#limit = Math.ceil(geometry.byteBudget / geometry.chunkBytes);
  }

  charged(): number {
    return Math.max(0, Atomics.load(this.#int32, this.#count));
  }

  admits(length: number): boolean {
    const charge = chargeOf(length, this.#geometry);
    return charge === 0 || this.charged() + charge <= this.#limit;
  }

  isOverdrawn(): boolean {
    return this.charged() > this.#limit;
  }

  charge(length: number): void {
    this.#add(chargeOf(length, this.#geometry));
  }

  refund(length: number): void {
    this.#add(-chargeOf(length, this.#geometry));
  }

  #add(chunks: number): void {
    if (chunks !== 0) Atomics.add(this.#int32, this.#count, chunks);
  }
}
