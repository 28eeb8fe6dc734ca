/**
 * The ring under `"mpmc"`: Shann's tagged slots without his two counters, so that an operation is
 * one CAS. Any number of threads; lock-free and linearizable.
 *
 * Layout: a slot is `{ word, tag }`, and a tag is `{ lap: 30 bits, full, sealed }`. Above its last
 * bit a tag counts the slot's fills and takes. Zeroed memory is an empty ring.
 *
 * Invariant: slots are filled in order, and taken in order. So the slots before the tail have been
 * filled exactly once more than the rest, and the same holds for the head and takes. A thread finds
 * an end by comparing a slot with the one before it. It remembers where it last found one, but that
 * is only a guess, checked on every use and repaired by binary search.
 *
 * A seal stays on the tail slot, whose tag can then never show another fill.
 */

import type { Layout } from "../../memory/layout.ts";
import { damaged, type Memory } from "../../memory/memory.ts";
import { spin } from "../../runtime/host.ts";

const SEALED = 1;
const FULL = 2;
const LAP = 4;
/** Steps to try before a search: enough when a few threads take turns. */
const LINEAR_STEPS = 4;
/** A rival that passes this many slots within a glance is in a tight loop. */
const GLANCE_SLOTS = 3;
const GLANCE_TICKS = 32;
const STAND_BACK_TICKS = 512;

/** One object's view of one end of the ring. */
export class End {
  /** The slot that {@link locate} found. */
  index = 0;
  readonly #int32: Int32Array;
  readonly #tags: number;
  readonly #last: number;
  /** Added to a tag, it makes the lap bits count fills instead of takes. */
  readonly #bias: number;

  constructor(int32: Int32Array, slots: number, capacity: number, bias: number) {
    this.#int32 = int32;
    this.#tags = slots + 1;
    this.#last = capacity - 1;
    this.#bias = bias;
  }

  /** Finds the end and returns its slot's tag. It was the end at the moment that tag was read. */
  locate(): number {
    const { index } = this;
    const before = this.#tag(index === 0 ? this.#last : index - 1);
    const tag = this.#tag(index);
    return this.#isEnd(index, before, tag) ? tag : this.#catchUp();
  }

  /**
   * Like {@link locate}, but a tag that allows a fill may come from plain reads. They are enough:
   * a stale tag fails the CAS, and what the slot before has once shown stays true.
   */
  locateToFill(): number {
    const { index } = this;
    const before = this.#int32[this.#tags + 2 * (index === 0 ? this.#last : index - 1)];
    const tag = this.#int32[this.#tags + 2 * index];
    return canFill(tag) && this.#isEnd(index, before, tag) ? tag : this.locate();
  }

  /** Likewise for a take, whose tag is read atomically so that the message is visible after it. */
  locateToTake(): number {
    const { index } = this;
    const before = this.#int32[this.#tags + 2 * (index === 0 ? this.#last : index - 1)];
    const tag = this.#tag(index);
    return canTake(tag) && this.#isEnd(index, before, tag) ? tag : this.locate();
  }

  /**
   * Call after losing the race for the slot that had `tag`. It leaves the cache lines to a winner in
   * a tight loop for a while, but not to one that works between its calls. Returns false.
   */
  standBack(tag: number): false {
    spin(GLANCE_TICKS);
    const ahead = this.index + GLANCE_SLOTS;
    if (ahead <= this.#last && this.#lap(this.#int32[this.#tags + 2 * ahead]) !== this.#lap(tag)) {
      spin(STAND_BACK_TICKS);
    }
    return false;
  }

  advance(): void {
    this.index = this.index === this.#last ? 0 : this.index + 1;
  }

  /** How many times this end has moved, modulo 2^30. */
  count(): number {
    return Math.imul(this.#lap(this.locate()) >> 2, this.#last + 1) + this.index;
  }

  #tag(index: number): number {
    return Atomics.load(this.#int32, this.#tags + 2 * index);
  }

  #lap(tag: number): number {
    return (tag + this.#bias) & ~(LAP - 1);
  }

  /** `before` must be read first: then the slot before had been used, and this one had not. */
  #isEnd(index: number, before: number, tag: number): boolean {
    return ((this.#lap(before) - this.#lap(tag)) | 0) === (index === 0 ? 0 : LAP);
  }

  #catchUp(): number {
    let missedIndex = -1;
    let missedTag = 0;
    for (let step = 0;; step++) {
      if (step < LINEAR_STEPS) this.advance();
      else this.#search();
      const { index } = this;
      const before = this.#tag(index === 0 ? this.#last : index - 1);
      const tag = this.#tag(index);
      if (this.#isEnd(index, before, tag)) return tag;
      if (step < LINEAR_STEPS) continue;
      // A search misses only if the end moved meanwhile, and so never twice on the same tag.
      if (index === missedIndex && tag === missedTag) {
        throw damaged("the ring's tags are out of order");
      }
      missedIndex = index;
      missedTag = tag;
    }
  }

  /** Moves to the first slot whose lap differs from slot 0's, or to slot 0 if there is none. */
  #search(): void {
    const lap = this.#lap(this.#tag(0));
    let low = 1;
    let high = this.#last + 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#lap(this.#tag(middle)) === lap) low = middle + 1;
      else high = middle;
    }
    this.index = low > this.#last ? 0 : low;
  }
}

/** Whether the tail slot can be filled. If not, reading its tag was the linearization point. */
export function canFill(tag: number): boolean {
  return (tag & (FULL | SEALED)) === 0;
}

/** Whether the head slot can be taken. If not, reading its tag was the linearization point. */
export function canTake(tag: number): boolean {
  return (tag & FULL) !== 0;
}

export function isSealed(tag: number): boolean {
  return (tag & SEALED) !== 0;
}

export class SlotRing {
  readonly head: End;
  readonly tail: End;
  readonly memory: Memory;
  readonly slots: number;

  constructor(layout: Layout, capacity: number) {
    this.memory = layout.memory;
    this.slots = layout.take(8 * capacity);
    this.head = new End(this.memory.int32, this.slots, capacity, 0);
    this.tail = new End(this.memory.int32, this.slots, capacity, FULL);
  }

  /** The word at an end. It belongs to the tag read before it only if the tag is unchanged later. */
  word(end: End): number {
    return this.memory.int32[this.slots + 2 * end.index];
  }

  isUnchanged(end: End, tag: number): boolean {
    return this.memory.loadTag(this.slots + 2 * end.index) === tag;
  }

  /** Puts `next` into the tail slot. Linearization point. */
  fill(word: number, tag: number, next: number): boolean {
    // A slot that is full is also the head: one step takes its word and fills it again.
    const slot = this.slots + 2 * this.tail.index;
    const nextTag = tag + (canTake(tag) ? LAP : FULL);
    if (!this.memory.compareAndSet(slot, word, tag, next, nextTag)) return this.tail.standBack(tag);
    this.tail.advance();
    return true;
  }

  /** Empties the head slot, and leaves its word there. Linearization point. */
  take(word: number, tag: number): boolean {
    const slot = this.slots + 2 * this.head.index;
    if (!this.memory.compareAndSetTag(slot, word, tag, tag + FULL)) return this.head.standBack(tag);
    this.head.advance();
    return true;
  }

  seal(): void {
    for (;;) {
      const tag = this.tail.locate();
      const word = this.word(this.tail);
      const slot = this.slots + 2 * this.tail.index;
      if (isSealed(tag) || this.memory.compareAndSet(slot, word, tag, word, tag | SEALED)) return;
    }
  }
}
