/**
 * How far each subscription of one kind has read. Any number of threads; lock-free.
 *
 * Layout: `used` counts the entries that have ever been taken. An entry is a tagged word,
 * `{ id, cursor }`. The id is odd while a subscription has the entry, and moves on when that begins and
 * when it ends. The cursor is `{ position + a hash of the id: 31 bits, watched }`. So it changes with
 * the id, and a 32-bit CAS on it fails for a subscription that has ended.
 *
 * A sender that waits marks the slowest cursor as watched. The CAS that next moves that clears the mark,
 * and so also tells whether to wake anybody.
 */

import type { Layout } from "../../memory/layout.ts";
import type { Memory } from "../../memory/memory.ts";
import { COUNT_MASK } from "../../queues/contract.ts";
import type { Signal } from "../transport.ts";

export const MAX_CURSORS = 1024;
const STRIDE = 16;
const WATCHED = 1;
/** A cursor may have passed a tail that was read a while ago. One that seems further ahead is far behind. */
const MAX_AHEAD = 2 ** 24;

/** A subscription's claim on an entry. */
export interface Seat {
  readonly index: number;
  readonly id: number;
}

/** How far the number `a` is ahead of `b`, where both count modulo 2^29. */
export function lead(a: number, b: number): number {
  return a - b << 3 >> 3;
}

export function cursorOf(id: number, position: number): number {
  return position + Math.imul(id, 0x9e3779b1) << 1;
}

function numberOf(id: number, cursor: number): number {
  return (cursor >> 1) - Math.imul(id, 0x9e3779b1) & COUNT_MASK;
}

export class Cursors {
  declare private readonly memory: Memory;
  declare private readonly first: number;
  readonly #used: number;
  readonly #room: Signal;
  /** The entry that {@link lag} has found last. */
  #slowest = { address: 0, id: 0, cursor: 0 };

  constructor(layout: Layout, room: Signal) {
    this.memory = layout.memory;
    this.#used = layout.take();
    this.first = layout.take(4 * STRIDE * MAX_CURSORS);
    this.#room = room;
  }

  /** Takes the first free entry, or returns `undefined` if there is none. */
  add(position: number): Seat | undefined {
    const { memory } = this;
    for (let index = 0; index < MAX_CURSORS; index++) {
      const address = this.first + STRIDE * index;
      if (Atomics.load(memory.int32, address) & 1) continue;
      Atomics.compareExchange(memory.int32, this.#used, index, index + 1);
      const last = memory.load(address);
      const id = last + 1 | 0;
      if (id & 1 && memory.compareAndSet(address, last, memory.tag, id, cursorOf(id, position))) {
        return { index, id };
      }
    }
    return undefined;
  }

  /** Frees an entry, unless that has been done. */
  remove({ index, id }: Seat): void {
    const { memory } = this;
    const address = this.first + STRIDE * index;
    while (memory.load(address) === id) {
      const next = cursorOf(id + 1, numberOf(id, memory.tag));
      if (memory.compareAndSet(address, id, memory.tag, id + 1, next)) return;
    }
  }

  has({ index, id }: Seat): boolean {
    return Atomics.load(this.memory.int32, this.first + STRIDE * index) === id;
  }

  /** Returns a cursor's position, given an earlier one, or `undefined` if its subscription has ended. */
  read({ index, id }: Seat, earlier: number): number | undefined {
    const { memory } = this;
    if (memory.load(this.first + STRIDE * index) !== id) return undefined;
    return earlier + (memory.tag - cursorOf(id, earlier) >>> 1);
  }

  /** Returns false if the subscription has ended, or another thread has moved its cursor. */
  move({ index, id }: Seat, cursor: number, next: number): boolean {
    const { memory } = this;
    const address = this.first + STRIDE * index;
    if (memory.compareAndSetTag(address, id, cursor, next)) return true;
    if (!memory.compareAndSetTag(address, id, cursor | WATCHED, next)) return false;
    this.#room.signal();
    return true;
  }

  /** Returns how far the slowest cursor is behind the position `sent`, or `least` if that is more. */
  lag(sent: number, least: number): number {
    const { memory } = this;
    const slowest = this.#slowest;
    const end = this.first + STRIDE * Math.min(Atomics.load(memory.int32, this.#used), MAX_CURSORS);
    for (let address = this.first; address < end; address += STRIDE) {
      const id = memory.load(address);
      const lag = (sent - numberOf(id, memory.tag) + MAX_AHEAD & COUNT_MASK) - MAX_AHEAD;
      if ((id & 1) === 0 || lag <= least) continue;
      least = lag;
      slowest.address = address;
      slowest.id = id;
      slowest.cursor = memory.tag;
    }
    return least;
  }

  /** Asks that the next move of the slowest cursor be signalled. `sent` gives the tail. */
  watchSlowest(sent: () => number): void {
    const slowest = this.#slowest;
    for (;;) {
      // One that has read everything counts too, since other senders may yet leave it behind.
      if (this.lag(sent(), -MAX_AHEAD) === -MAX_AHEAD) return;
      const { address, id, cursor } = slowest;
      if (this.memory.compareAndSetTag(address, id, cursor, cursor | WATCHED)) return;
    }
  }
}
