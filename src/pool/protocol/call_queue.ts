/**
 * Calls on their way from the pool's thread to its workers. One writer and any number of readers.
 * A reader is lock-free, and the writer wait-free.
 *
 * Layout: a slot is `{ stamp, state, id, order, task, flags, offset, length }`, and the arguments lie
 * in a ring of bytes. `stamp` is the lap in which the slot was last filled. `state` is that lap while
 * the call waits, minus the worker's number once it is claimed, and 0 once it is withdrawn.
 *
 * `backlog` is 1 + the order of the oldest call that has found no room, so that a worker does not pass
 * it by way of another queue. If there is none it is 0 or less, and never the same as it was before.
 *
 * **Which calls had a dead worker begun?** Exactly those whose state it has changed.
 *
 * 1. A worker copies a call first and claims it afterwards, with one CAS that also writes its number.
 *    So no step lies between taking a call and saying who took it. Before the CAS it has changed
 *    nothing, and the call is still there for the others. After it, the call has begun.
 * 2. The writer withdraws a call with a CAS on the same word, so a call is claimed or withdrawn, and
 *    never both. It notes the claimant before it fills the slot again.
 * 3. A worker that was terminated may run on, so death is never assumed. The writer retires the
 *    worker, which the worker reads after a slot's stamp and before its CAS. From then on it can claim
 *    only a call that was queued before that. The writer now withdraws all of those, and queues
 *    them again. They have new slots or laps, so no CAS of that worker can succeed any more.
 * 4. Its results are in a ring of its own, where each is whole or absent. It writes none once it has
 *    seen that it is fenced off, which tells its tasks to stop short. What it has claimed and has no result for
 *    there, it had begun and not finished.
 *
 * Invariant: a reader passes only slots that no longer wait, so calls are claimed in order. There is
 * no shared head that a stopped worker could leave behind.
 */

import { type Encoded, ScratchSource, Span } from "../../codecs/scratch.ts";
import type { Layout } from "../../memory/layout.ts";
import { aligned, ALIGNMENT, NO_PLACE, placeIn } from "./byte_ring.ts";

const SLOT_WORDS = 8;
const [STAMP, STATE, ID, ORDER, TASK, FLAGS, OFFSET, LENGTH] = [0, 1, 2, 3, 4, 5, 6, 7];
const WITHDRAWN = 0;
/** Laps count from 1 to this, and begin again. */
const LAST_LAP = 2 ** 30 - 1;

/** Whether a slot with `stamp` has yet to be filled in `lap`. */
function isBehind(stamp: number, lap: number): boolean {
  return stamp + 1 === lap || stamp === LAST_LAP && lap === 1;
}

/** A call's order counts a pool's calls, modulo 2^30. */
export function nextOrder(order: number): number {
  return order + 1 & LAST_LAP;
}

/** Less than 0 if `a` is the order of the older call. */
export function compareOrders(a: number, b: number): number {
  return a - b << 2;
}

/** What a slot says about its call, besides the arguments. */
export interface CallHeader {
  id: number;
  order: number;
  task: number;
  flags: number;
}

/** Where a queue lies. Zeroed memory is an empty one. */
export class CallQueue {
  readonly span: Span;
  readonly slots: number;
  readonly backlog: number;
  readonly changes: number | undefined;
  readonly first: number;
  readonly last: number;
  readonly byteStart: number;
  readonly byteLength: number;

  /** `changes` is a word that counts, for several queues, each call and each change of a backlog. */
  constructor(layout: Layout, slots: number, byteLength: number, changes?: number) {
    this.changes = changes;
    this.span = new Span(layout.memory);
    this.slots = slots;
    this.backlog = layout.take();
    this.first = layout.take(4 * SLOT_WORDS * slots);
    this.last = this.first + SLOT_WORDS * (slots - 1) | 0;
    this.byteStart = layout.take(byteLength) << 2;
    this.byteLength = byteLength;
  }
}

/** A place in the order of calls. */
class Cursor {
  lap = 1;
  declare slot: number;
  declare private readonly queue: CallQueue;

  constructor(queue: CallQueue) {
    this.queue = queue;
    this.slot = queue.first;
  }

  advance(): void {
    if (this.slot !== this.queue.last) this.slot += SLOT_WORDS;
    else {
      this.slot = this.queue.first;
      this.lap = this.lap === LAST_LAP ? 1 : this.lap + 1;
    }
  }
}

export class CallWriter {
  /** The calls that had not been claimed at the last {@link sweep}. */
  waiting = 0;
  declare private readonly queue: CallQueue;
  declare private readonly int32: Int32Array;
  declare private readonly head: Cursor;
  declare private readonly tail: Cursor;
  #used = 0;
  #byteEnd = 0;
  #noBacklog = 0;
  readonly #onClaim: (id: number, worker: number) => void;

  constructor(queue: CallQueue, onClaim: (id: number, worker: number) => void) {
    this.queue = queue;
    this.int32 = queue.span.int32;
    this.head = new Cursor(queue);
    this.tail = new Cursor(queue);
    this.#onClaim = onClaim;
  }

  /** Returns the call's slot, or {@link NO_PLACE}. A sweep may make room. */
  push({ id, order, task, flags }: CallHeader, args: Encoded): number {
    const { int32, queue, tail } = this;
    if (this.#used === queue.slots) return NO_PLACE;
    const { length } = args;
    const size = aligned(length) || ALIGNMENT;
    const start = this.#used === 0 ? this.#byteEnd : int32[this.head.slot + OFFSET];
    const offset = placeIn(queue.byteLength, start, this.#byteEnd, size);
    if (offset === NO_PLACE) return NO_PLACE;
    const { slot, lap } = tail;
    queue.span.store(queue.byteStart + offset, args, length);
    int32[slot + ID] = id;
    int32[slot + ORDER] = order;
    int32[slot + TASK] = task;
    int32[slot + FLAGS] = flags;
    int32[slot + OFFSET] = offset;
    int32[slot + LENGTH] = length;
    int32[slot + STATE] = lap;
    Atomics.store(int32, slot + STAMP, lap); // Linearization point.
    if (queue.changes !== undefined) Atomics.add(int32, queue.changes, 1);
    tail.advance();
    this.#byteEnd = offset + size;
    this.#used++;
    this.waiting++;
    return slot;
  }

  /** Publishes the order of the oldest call behind the queue, or that there is none now. */
  setBacklog(order: number | undefined): void {
    const word = order === undefined
      ? this.#noBacklog = this.#noBacklog - 1 | ~LAST_LAP
      : order + 1;
    const { backlog, changes } = this.queue;
    Atomics.store(this.int32, backlog, word);
    if (changes !== undefined) Atomics.add(this.int32, changes, 1);
  }

  /** Reports the claims since the last sweep, and frees their slots. */
  sweep(): void {
    const { int32, head } = this;
    for (; this.#used > 0; this.#used--, head.advance()) {
      const state = Atomics.load(int32, head.slot + STATE);
      if (state > 0) return;
      if (state === WITHDRAWN) continue;
      this.waiting--;
      this.#onClaim(int32[head.slot + ID], -state);
    }
  }

  /** For a call that no sweep has reported. Returns false if it is claimed, as the next will. */
  withdraw(slot: number): boolean {
    const { int32 } = this;
    const lap = int32[slot + STAMP];
    // Linearization point.
    if (Atomics.compareExchange(int32, slot + STATE, lap, WITHDRAWN) !== lap) return false;
    this.waiting--;
    return true;
  }

  /**
   * Empties the queue, and shows each call in place. It goes from the newest call back, so that claims
   * stay in order. The calls count as a backlog until {@link setBacklog} is next called.
   */
  withdrawAll(onWithdrawn: (id: number, args: Uint8Array) => void): void {
    const { int32, queue } = this;
    if (this.#used > 0) this.setBacklog(int32[this.head.slot + ORDER]);
    for (let i = 0, { slot } = this.tail; i < this.#used; i++) {
      slot = slot === queue.first ? queue.last : slot - SLOT_WORDS;
      if (!this.withdraw(slot)) continue;
      const offset = queue.byteStart + int32[slot + OFFSET];
      onWithdrawn(
        int32[slot + ID],
        queue.span.bytes.subarray(offset, offset + int32[slot + LENGTH]),
      );
    }
    this.sweep();
  }
}

/** What keeps a worker from claiming. */
export interface Claimant {
  readonly number: number;
  readonly retired: boolean;
}

/** Its fields describe the call that it has found or claimed last. */
export class CallReader implements CallHeader {
  id = 0;
  order = 0;
  task = 0;
  flags = 0;
  length = 0;
  /** False for a call in the backlog. */
  claimable = false;
  declare args: Span;
  declare private readonly queue: CallQueue;
  declare private readonly int32: Int32Array;
  declare private readonly head: Cursor;
  readonly #scratches = new ScratchSource();
  /** That word, as of its last atomic read. */
  #backlog = 0;

  constructor(queue: CallQueue) {
    this.queue = queue;
    this.int32 = queue.span.int32;
    this.head = new Cursor(queue);
    // No call waits from before the last full lap.
    this.head.lap = Atomics.load(this.int32, queue.last + STAMP) || 1;
    this.args = this.#scratches.get(0);
  }

  /** Plain reads: they see only calls that were made before this thread's last atomic read. */
  get mayHaveCall(): boolean {
    const { int32, head } = this;
    return !isBehind(int32[head.slot + STAMP], head.lap) || this.#mayHaveBacklog;
  }

  /** Whether the call that it has found has not left its slot, and so `order` is that call's. */
  get isCurrent(): boolean {
    const { slot, lap } = this.head;
    return !this.claimable || Atomics.load(this.int32, slot + STATE) === lap;
  }

  /** Finds the oldest call that waits, as of this thread's last atomic read or later. */
  peek(): boolean {
    const { int32 } = this;
    // This comes first: a call enters the queue before it leaves the backlog.
    if (this.#mayHaveBacklog) this.#backlog = Atomics.load(int32, this.queue.backlog);
    this.claimable = this.#seek();
    this.order = this.claimable ? int32[this.head.slot + ORDER] : this.#backlog - 1;
    return this.claimable || this.#backlog > 0;
  }

  /** Claims the call that {@link peek} has found. A failed CAS discards the copy, which may be torn. */
  claim(worker: Claimant): boolean {
    const { int32, queue, head } = this;
    const { slot, lap } = head;
    this.id = int32[slot + ID];
    this.task = int32[slot + TASK];
    this.flags = int32[slot + FLAGS];
    const length = this.length = int32[slot + LENGTH];
    this.args = this.#scratches.get(length);
    this.args.load(0, queue.span, queue.byteStart + int32[slot + OFFSET], length);
    if (worker.retired) return false;
    // Linearization point.
    const claimed = Atomics.compareExchange(int32, slot + STATE, lap, -worker.number) === lap;
    head.advance();
    return claimed;
  }

  get #mayHaveBacklog(): boolean {
    return this.#backlog > 0 || this.int32[this.queue.backlog] !== this.#backlog;
  }

  #seek(): boolean {
    const { int32, head } = this;
    for (;; head.advance()) {
      const stamp = Atomics.load(int32, head.slot + STAMP);
      if (stamp === head.lap) {
        // A plain read is enough: a state that is not the lap never is again, and the CAS checks the rest.
        if (int32[head.slot + STATE] === stamp) return true;
      } else if (isBehind(stamp, head.lap)) return false;
      // The writer has lapped this reader, and nothing before this slot's last lap waits.
      else head.lap = stamp - 1 || LAST_LAP;
    }
  }
}
