/**
 * The two indices under `"spsc"`: Lamport's ring, with each side caching the other's index. One
 * sender and one receiver; wait-free.
 *
 * Layout: `head` and `tail` are `{ count, watched, sealed }`; only `tail` is ever sealed. Counts run
 * modulo 2^29, over a ring whose length is a power of two; `capacity` alone decides when it is full.
 *
 * The sender publishes with a CAS, which costs what an atomic store does and fails only on a flag.
 * A waiter marks the count it waits on as watched, so one atomic step both moves a count and tells
 * whether to wake anybody.
 *
 * All other state follows from these two words, so a successor can take over from a side that was
 * killed at any point.
 */

import { damaged, type Mark } from "../../memory/memory.ts";
import { COUNT_MASK, type Fence } from "../../queues/contract.ts";
import type { Parts, Signal } from "../transport.ts";

const SEALED = 1;
const WATCHED = 2;

/** A count's word. It is sign-extended from 31 bits, to stay a small integer in every engine. */
export function wordOf(count: number): number {
  return count << 3 >> 1;
}

export class Counts {
  declare readonly capacity: number;
  declare readonly int32: Int32Array;
  declare readonly headAddress: number;
  declare readonly tailAddress: number;
  /** One less than the ring's length. */
  declare readonly mask: number;
  /** The sender's count. */
  tail = 0;
  /** The receiver's count. */
  head = 0;
  /** Free slots that the sender knows of. */
  #knownRoom = 0;
  /** Messages that the receiver knows of. */
  #known = 0;
  declare private readonly messageSignal: Signal;
  declare private readonly roomSignal: Signal;

  constructor({ layout, geometry: { capacity }, message, room }: Parts<unknown>) {
    this.capacity = capacity;
    this.messageSignal = message;
    this.roomSignal = room;
    this.int32 = layout.memory.int32;
    this.headAddress = layout.take();
    this.tailAddress = layout.take();
    this.mask = (1 << 32 - Math.clz32(capacity - 1)) - 1;
  }

  countIn(): number {
    return Atomics.load(this.int32, this.tailAddress) >> 2 & COUNT_MASK;
  }

  countOut(): number {
    return Atomics.load(this.int32, this.headAddress) >> 2 & COUNT_MASK;
  }

  seal(): void {
    Atomics.or(this.int32, this.tailAddress, SEALED); // Linearization point.
  }

  watch(count: "in" | "out", mark?: Mark): void {
    const address = count === "in" ? this.tailAddress : this.headAddress;
    const word = Atomics.or(this.int32, address, WATCHED);
    if (mark === undefined) return;
    mark.address = address;
    mark.value = word | WATCHED;
  }

  resume(side: "send" | "receive"): void {
    if (side === "send") {
      this.tail = this.countIn();
      this.#knownRoom = 0;
    } else {
      this.head = this.countOut();
      this.#known = 0;
    }
  }

  /** How many of `wanted` slots are free. It reads `head` only if it knows of too few. */
  room(wanted: number): number {
    if (this.#knownRoom >= wanted) return wanted;
    this.#knownRoom = this.capacity - this.distance(this.countOut(), this.tail);
    return Math.min(wanted, this.#knownRoom);
  }

  /** How many of `wanted` messages are there. It reads `tail` only if it knows of too few. */
  backlog(wanted: number, fence: Fence | undefined): number {
    if (this.#known < wanted) this.#known = this.distance(this.head, this.countIn());
    return fence?.revoked ? 0 : Math.min(wanted, this.#known);
  }

  distance(head: number, tail: number): number {
    const distance = (tail - head) & COUNT_MASK;
    if (distance > this.capacity) throw damaged("the ring's indices are too far apart");
    return distance;
  }

  /** Hands over the next `count` slots, unless the ring is sealed. Linearization point. */
  publish(count: number): boolean {
    const tail = (this.tail + count) & COUNT_MASK;
    const expected = wordOf(this.tail);
    const found = Atomics.compareExchange(this.int32, this.tailAddress, expected, wordOf(tail));
    if (found !== expected && !this.#publishFlagged(found, wordOf(tail))) return false;
    this.tail = tail;
    this.#knownRoom -= count;
    if (found !== expected) this.messageSignal.signal();
    return true;
  }

  /** Only this side clears `watched`, so nothing but a seal can fail the second CAS. */
  #publishFlagged(found: number, next: number): boolean {
    if (found & SEALED) return false;
    if (found !== (wordOf(this.tail) | WATCHED)) {
      throw damaged("the ring's tail has moved without its sender");
    }
    return Atomics.compareExchange(this.int32, this.tailAddress, found, next) === found;
  }

  /** Gives back the next `count` slots. Linearization point. */
  consume(count: number): void {
    this.head = (this.head + count) & COUNT_MASK;
    this.#known -= count;
    const found = Atomics.exchange(this.int32, this.headAddress, wordOf(this.head));
    if (found & WATCHED) this.roomSignal.signal();
  }
}
