/** Places in a ring of bytes whose records are contiguous, and are freed in order. */

export const ALIGNMENT = 16;
export const NO_PLACE = -1;

export function aligned(length: number): number {
  return length + ALIGNMENT - 1 & -ALIGNMENT;
}

/**
 * The offset for `size` bytes when those from `start` to `end` are in use. It never lets `end` reach
 * `start`, which would mean empty. An empty ring has a place for anything under half its length.
 */
export function placeIn(byteLength: number, start: number, end: number, size: number): number {
  if (end < start) return end + size < start ? end : NO_PLACE;
  return end + size < byteLength ? end : size < start ? 0 : NO_PLACE;
}
