/** Checks on the arrays that batch calls take. */

import { checkInteger, describe } from "../checks.ts";
import type { Codec } from "../codecs/codec.ts";
import { NumericCodec } from "../codecs/numeric.ts";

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
  if (codec instanceof NumericCodec && codec.fits(target)) return;
  throw new TypeError(
    `Cannot receive: ${describe(target)} cannot hold the values of codec "${codec.name}"`,
  );
}
