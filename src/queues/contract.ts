/** What the algorithms in this folder have in common. */

/** Counts of items are compared modulo 2^29, which keeps them small integers in every engine. */
export const COUNT_MASK = 2 ** 29 - 1;

/** Cells beyond the capacity: one for a dummy, and one for each thread stopped inside a call. */
export const SPARE_CELLS = 8192;

/** Asked after a dequeue has seen an item and before it takes it. If revoked, it takes nothing. */
export interface Fence {
  readonly revoked: boolean;
}

export interface Counted {
  readonly capacity: number;
  /** How many items have gone in, modulo 2^29 or a multiple of it. */
  countIn(): number;
  /** How many have come out, likewise. */
  countOut(): number;
}

export interface WordQueue extends Counted {
  /** Prepares zeroed memory, once. Returns false if the pool has no cell for it. */
  initialize(): boolean;
  /** Returns false if the queue is full or sealed. */
  enqueue(word: number): boolean;
  /** `beforeTake` hears of each word that it is about to try for. The word may be stale. */
  dequeue(fence?: Fence, beforeTake?: (word: number) => void): number | undefined;
}

export interface SealableQueue extends WordQueue {
  /** Makes every later enqueue fail, in one atomic step. A channel's `close` stands on it. */
  seal(): void;
}

/** The number of items: exact while nothing moves, and otherwise never too low. */
export function sizeOf(queue: Counted): number {
  const out = queue.countOut();
  // Sign-extended: a count may trail its operation, which can make the difference negative.
  const size = (queue.countIn() - out) << 3 >> 3;
  return Math.max(0, Math.min(size, queue.capacity));
}
