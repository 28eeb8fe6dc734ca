/**
 * The ring under `"mpmc"`: Shann's tagged slots without his two counters, so that an operation is
 * one CAS. Any number of threads; lock-free and linearizable.
 *
 * Layout: a slot is `{ word, tag }`, and a tag is `{ lap: 29 bits, full, watched, sealed }`. Above its
 * flags a tag counts the slot's fills and takes. Zeroed memory is an empty ring.
 *
 * Invariant: slots are filled in order, and taken in order. So the slots before the tail have been
 * filled exactly once more than the rest, and the same holds for the head and takes. A thread finds
 * an end by comparing a slot with the one before it. It remembers where it last found one, but that
 * is only a guess, checked on every use and repaired by binary search.
 *
 * A waiter marks the slot at the end that it waits on as watched. The CAS that next fills or takes
 * that slot clears the mark, and so also tells whether to wake anybody.
 *
 * A seal stays on the tail slot, whose tag can then never show another fill.
 */

import { damaged, type Mark, type Memory } from "../../memory/memory.ts";
import { spin } from "../../runtime/host.ts";
import type { Parts, Signal } from "../transport.ts";

const SEALED = 1;
const WATCHED = 2;
export const FLAGS = SEALED | WATCHED;
/** What a fill or a take adds to a tag. */
export const FULL = 4;
export const LAP = 8;
/** Steps to try before a search: enough when a few threads take turns. */
const LINEAR_STEPS = 4;
/** A rival that passes this many slots within a glance is in a tight loop. */
const GLANCE_SLOTS = 3;
const GLANCE_TICKS = 32;
const STAND_BACK_TICKS = 512;

/** One object's view of one end of the ring. */
export class End {
  /** The address of the slot that {@link locate} found. */
  declare slot: number;
  /** That of the slot before it. */
  declare previous: number;
  /** How far the laps of those two are apart while `slot` is the end. */
  declare private lead: number;
  declare private readonly int32: Int32Array;
  declare private readonly first: number;
  declare private readonly last: number;
  /** Added to a tag, it makes the lap bits count fills instead of takes. */
  declare private readonly bias: number;

  constructor(int32: Int32Array, slots: number, capacity: number, bias: number) {
    this.int32 = int32;
    this.slot = this.first = slots;
    this.previous = this.last = slots + 2 * (capacity - 1) | 0;
    this.lead = 0;
    this.bias = bias;
  }

  get index(): number {
    return this.slot - this.first >> 1;
  }

  /** Finds the end and returns its slot's tag. It was the end at the moment that tag was read. */
  locate(): number {
    const before = this.#tag(this.previous);
    const tag = this.#tag(this.slot);
    return this.#isEnd(before, tag) ? tag : this.#catchUp();
  }

  /**
   * Like {@link locate}, but a tag that allows a fill may come from plain reads. They are enough:
   * a stale tag fails the CAS, and what the slot before has once shown stays true.
   */
  locateToFill(): number {
    const tag = this.int32[this.slot + 1];
    return canFill(tag) && this.#isEnd(this.int32[this.previous + 1], tag) ? tag : this.locate();
  }

  /** Likewise for a take, whose tag is read atomically so that the message is visible after it. */
  locateToTake(): number {
    const before = this.int32[this.previous + 1];
    const tag = Atomics.load(this.int32, this.slot + 1);
    return canTake(tag) && this.#isEnd(before, tag) ? tag : this.locate();
  }

  /**
   * The tag that the slot has if it is the end, has no flag and allows the step, given the tag of
   * the slot before. With this, the usual fill is a comparison, a CAS and {@link advance}.
   */
  expected(before: number): number {
    return (before + this.bias & -LAP) + FULL - this.bias - this.lead | 0;
  }

  /** The slot's word. It belongs to the tag read before it only if a CAS on that tag succeeds. */
  word(): number {
    return this.int32[this.slot];
  }

  /**
   * Call after losing the race for the slot that had `tag`. It leaves the cache lines to a winner in
   * a tight loop for a while, but not to one that works between its calls. Returns false.
   */
  standBack(tag: number): false {
    spin(GLANCE_TICKS);
    const ahead = this.slot + 2 * GLANCE_SLOTS;
    if (ahead <= this.last && this.#lap(this.int32[ahead + 1]) !== this.#lap(tag)) {
      spin(STAND_BACK_TICKS);
    }
    return false;
  }

  advance(): void {
    const slot = this.previous = this.slot;
    const wraps = slot === this.last;
    this.slot = wraps ? this.first : slot + 2;
    this.lead = wraps ? 0 : LAP;
  }

  /** How many times this end has moved, modulo 2^29. */
  count(): number {
    return this.numberOf(this.#lap(this.locate()));
  }

  /** How many messages came before the one that the slot has, or gets next, while it has `tag`. */
  numberOf(tag: number): number {
    return Math.imul(tag >> 3, (this.last - this.first >> 1) + 1) + this.index;
  }

  #tag(slot: number): number {
    return Atomics.load(this.int32, slot + 1);
  }

  #lap(tag: number): number {
    return (tag + this.bias) & -LAP;
  }

  /** `before` must be read first: then the slot before had been used, and this one had not. */
  #isEnd(before: number, tag: number): boolean {
    return ((this.#lap(before) - this.#lap(tag)) | 0) === this.lead;
  }

  #catchUp(): number {
    let missedSlot = -1;
    let missedTag = 0;
    for (let step = 0;; step++) {
      if (step >= LINEAR_STEPS) this.slot = this.#search();
      this.advance();
      const before = this.#tag(this.previous);
      const tag = this.#tag(this.slot);
      if (this.#isEnd(before, tag)) return tag;
      if (step < LINEAR_STEPS) continue;
      // A search misses only if the end moved meanwhile, and so never twice on the same tag.
      if (this.slot === missedSlot && tag === missedTag) {
        throw damaged("the ring's tags are out of order");
      }
      missedSlot = this.slot;
      missedTag = tag;
    }
  }

  /** Returns the last slot whose lap is that of the first. The end is the one after it. */
  #search(): number {
    const lap = this.#lap(this.#tag(this.first));
    let low = this.first;
    let high = this.last;
    while (low < high) {
      const middle = high - (high - low >> 2 << 1);
      if (this.#lap(this.#tag(middle)) === lap) low = middle;
      else high = middle - 2;
    }
    return low;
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
  declare readonly head: End;
  declare readonly tail: End;
  declare readonly memory: Memory;
  declare readonly slots: number;

  declare private readonly signals: readonly Signal[];
  /** A wake-up marks an end in the middle of a fill or a take, and so has views of its own. */
  readonly #watched: Partial<Record<"in" | "out", End>> = {};
  readonly #capacity: number;

  constructor({ layout, geometry: { capacity }, message, room }: Parts<unknown>) {
    this.signals = [message, room];
    this.#capacity = capacity;
    this.memory = layout.memory;
    this.slots = layout.take(8 * capacity);
    this.head = new End(this.memory.int32, this.slots, capacity, 0);
    this.tail = new End(this.memory.int32, this.slots, capacity, FULL);
  }

  /** An end's word, for one that {@link isUnchanged} is to confirm: a plain read could pass that. */
  loadWord(end: End): number {
    return Atomics.load(this.memory.int32, end.slot);
  }

  isUnchanged(end: End, tag: number): boolean {
    return (this.memory.loadTag(end.slot) | WATCHED) === (tag | WATCHED);
  }

  /** Puts `next` into the tail slot. Linearization point. */
  fill(word: number, tag: number, next: number): boolean {
    // A slot that is full is also the head: one step takes its word and fills it again.
    return this.#swap(this.tail, word, tag, next, canTake(tag) ? LAP : FULL);
  }

  /** Empties the head slot, and leaves its word there. Linearization point. */
  take(word: number, tag: number): boolean {
    const { head } = this;
    if (tag & WATCHED || !this.memory.compareAndSetTag(head.slot, word, tag, tag + FULL | 0)) {
      return this.#swapWatched(head, word, tag, word, FULL);
    }
    head.advance();
    return true;
  }

  /** Like {@link take}, and leaves `next` there instead. Linearization point. */
  takeAndPut(word: number, tag: number, next: number): boolean {
    return this.#swap(this.head, word, tag, next, FULL);
  }

  seal(): void {
    this.#flag(this.tail, SEALED); // Linearization point.
  }

  watch(count: "in" | "out", mark?: Mark): void {
    const end = this.#watched[count] ??= new End(
      this.memory.int32,
      this.slots,
      this.#capacity,
      count === "in" ? FULL : 0,
    );
    const tag = this.#flag(end, WATCHED);
    if (mark === undefined) return;
    mark.address = end.slot + 1;
    mark.value = tag;
  }

  /** Returns the tag that it has left. */
  #flag(end: End, flag: number): number {
    for (;;) {
      const tag = end.locate();
      const { slot } = end;
      if (tag & flag || this.memory.compareAndSetTag(slot, end.word(), tag, tag | flag)) {
        return tag | flag;
      }
    }
  }

  #swap(end: End, word: number, tag: number, next: number, step: number): boolean {
    const { slot } = end;
    if (tag & WATCHED || !this.memory.compareAndSet(slot, word, tag, next, tag + step)) {
      return this.#swapWatched(end, word, tag, next, step);
    }
    end.advance();
    return true;
  }

  /** A mark alone is no reason to lose the slot, and to copy its message again. */
  #swapWatched(end: End, word: number, tag: number, next: number, step: number): boolean {
    const { slot } = end;
    const marked = tag | WATCHED;
    if (
      this.memory.int32[slot + 1] !== marked && tag !== marked ||
      !this.memory.compareAndSet(slot, word, marked, next, marked - WATCHED + step)
    ) return end.standBack(tag);
    end.advance();
    for (const waiters of this.signals) waiters.signal();
    return true;
  }
}
