/**
 * Puts a call's long arguments into shared memory when the call enters a queue. Only this thread
 * allocates and frees there, so a dead worker keeps nothing.
 */

import { type Encoded, ownCopy } from "../../codecs/scratch.ts";
import { NO_RANGE } from "../../memory/buddy.ts";
import type { CallWriter } from "../protocol/call_queue.ts";
import type { LongValues } from "../protocol/long_values.ts";
import type { PoolMemory } from "../protocol/memory.ts";
import { LONG, POSTED } from "../protocol/messages.ts";
import { NO_BYTES, OutOfBand } from "../protocol/packer.ts";
import type { Call } from "./call.ts";

/** Shared memory never shrinks. So beyond about this, and two calls for each permit, calls wait outside. */
const QUEUED_BYTES = 16 * 2 ** 20;

export class LongArguments {
  declare readonly shortBytes: number;
  readonly #values: LongValues;
  readonly #maxBytes: number;
  readonly #permits: number;
  /** Of the arguments that are in shared memory. */
  #count = 0;
  #bytes = 0;

  constructor({ longValues, sizes }: PoolMemory) {
    this.shortBytes = sizes.shortBytes;
    this.#values = longValues;
    this.#maxBytes = sizes.maxBytes;
    this.#permits = sizes.workers * sizes.concurrency;
  }

  /** Returns what `queue` is to have of the call, or nothing if that has to stay in the backlog. */
  place(call: Call, args: Encoded, queue: CallWriter): Encoded | undefined {
    if (call.flags & POSTED) return NO_BYTES;
    if (call.flags & LONG) return call.terms!.extent!.place;
    const { length } = args;
    if (length <= this.shortBytes) return args;
    queue.sweep();
    const hasEnough = Math.min(queue.waiting, this.#count) >= 2 * this.#permits;
    if (hasEnough && this.#bytes + length > QUEUED_BYTES) return undefined;
    const offset = this.#values.fits(length) ? this.#values.allocate(length) : NO_RANGE;
    if (offset !== NO_RANGE) {
      const place = this.#values.write(offset, args);
      this.#count++;
      this.#bytes += length;
      call.flags |= LONG;
      call.extend().extent = { offset, length, place };
      return place;
    }
    if (length <= this.#maxBytes) return args;
    call.flags |= POSTED;
    call.extend().outOfBand = new OutOfBand(ownCopy(args));
    return NO_BYTES;
  }

  /** For a call whose arguments no worker is to read any more, unless it is fenced off. */
  release(call: Call): void {
    const { offset, length } = call.terms!.extent!;
    call.flags &= ~LONG;
    call.terms!.extent = undefined;
    this.#count--;
    this.#bytes -= length;
    this.#values.release(offset, length);
  }
}
