/** What a channel needs of the structure that carries its messages. Nothing here ever waits. */

import type { Counted, Fence } from "../queues/contract.ts";

/** A message of up to this many bytes is *short*: it has a cell, and is outside the byte budget. */
export const SHORT_BYTES = 254;

/** The sizes that a channel's layout follows from. Its header holds them. */
export interface Geometry {
  readonly capacity: number;
  readonly maxMessageBytes: number;
  /** The most bytes of long messages in the channel, each rounded up to whole chunks. */
  readonly byteBudget: number;
  readonly chunkBytes: number;
  /** Chunks beyond the budget, for messages being written and for what dead threads hold. */
  readonly spareChunks: number;
  /** Cells beyond the capacity, likewise. */
  readonly spareCells: number;
}

export interface Source<T> {
  readonly [index: number]: T;
  readonly length: number;
}

export interface Target<T> {
  [index: number]: T;
  readonly length: number;
}

export abstract class Transport<T> implements Counted {
  readonly capacity: number;
  /** How many values the last batch moved, also if it threw. */
  moved = 0;
  /** False if the last send is known to have had no watcher, which spares it a look for waiters. */
  inWatched = true;
  /** Likewise for the last receive. */
  outWatched = true;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  abstract countIn(): number;
  abstract countOut(): number;

  /** Returns false if the transport is full or sealed. */
  abstract send(value: T): boolean;

  abstract receive(fence: Fence | undefined): T | undefined;

  /** Makes every later send fail, in one atomic step. Any thread may call it, and call it again. */
  abstract seal(): void;

  /** Asks that the next change of a count report a watcher. A waiter calls it before its last check. */
  watch(_count: "in" | "out"): void {}

  /** Prepares zeroed memory, once. */
  initialize(): void {}

  /** Reloads what a one-to-one side caches. Called when an object takes a role. */
  resume(_side: "send" | "receive"): void {}

  /** Memory that is neither free nor part of a queued message. */
  heldBytes(): number {
    return 0;
  }

  // These count in a local: a codec that calls back into the channel would reset `moved`.

  sendMany(values: Source<T>, start: number, end: number): void {
    let at = start;
    try {
      while (at < end && this.send(values[at])) at++;
    } finally {
      this.moved = at - start;
    }
  }

  receiveMany(target: Target<T>, start: number, end: number, fence: Fence | undefined): void {
    let at = start;
    try {
      for (let value; at < end && (value = this.receive(fence)) !== undefined; at++) {
        target[at] = value;
      }
    } finally {
      this.moved = at - start;
    }
  }
}
