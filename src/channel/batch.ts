/** The arrays that batch calls take: checks on them, and the cursor that a transport moves. */

import { checkInteger, describe } from "../checks.ts";
import type { Codec } from "../codecs/codec.ts";
import { NumericCodec } from "../codecs/numeric.ts";
import { checkAlive } from "../codecs/views.ts";
import type { Batch, Items } from "../transports/transport.ts";

/** An array or a typed array that a batch is received into. */
export interface BatchTarget<T> {
  /** A place for one message. */
  [index: number]: T;
  /** The number of places. */
  readonly length: number;
}

/** Checks an array and a range in it. Returns the range's end. */
export function checkRange(
  action: string,
  array: ArrayLike<unknown>,
  start: number,
  end?: number,
): number {
  if (!Array.isArray(array) && !(ArrayBuffer.isView(array) && array.length >= 0)) {
    throw new TypeError(
      `Cannot ${action}: expected an array or a typed array, got ${describe(array)}`,
    );
  }
  const { length } = array;
  if (length === 0 && ArrayBuffer.isView(array)) checkAlive(action, "the array", array);
  if (end !== undefined) checkInteger(action, "end", end, 0, length);
  if (start !== 0) checkInteger(action, "start", start, 0, end ?? length);
  return end ?? length;
}

/** Throws if `target` would alter or drop a message that had already left the channel. */
export function checkTarget(target: BatchTarget<unknown>, codec: Codec<unknown>): void {
  if (Array.isArray(target)) {
    if (Object.isExtensible(target)) return;
    throw new TypeError("Cannot receive: the target array is frozen or sealed");
  }
  // It may have died while the call waited.
  if (target.length === 0) checkAlive("receive", "the array", target as unknown as ArrayBufferView);
  if (codec instanceof NumericCodec && codec.fits(target)) return;
  throw new TypeError(
    `Cannot receive: ${describe(target)} cannot hold the values of codec "${codec.name}"`,
  );
}

const NO_ITEMS: Items<never> = [];

/** Lends one cursor again and again, so that a batch of numbers makes no garbage. */
export class BatchLender<T> {
  readonly #own: Batch<T> = { items: NO_ITEMS, at: 0, end: 0 };

  /** Pass the result to {@link giveBack}. */
  lend(items: ArrayLike<T>, at: number, end: number): Batch<T> {
    // A codec that calls back into the channel finds it out.
    const batch = this.#own.items === NO_ITEMS ? this.#own : { ...this.#own };
    batch.items = items as Items<T>;
    batch.at = at;
    batch.end = end;
    return batch;
  }

  giveBack(batch: Batch<T>): void {
    batch.items = NO_ITEMS;
  }
}
