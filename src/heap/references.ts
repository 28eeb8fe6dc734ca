/**
 * The references to a heap's blocks, and who holds each. Any number of threads; lock-free.
 *
 * Layout: a reference is `{ holder, custodian, …, stamp }`. A block's first is in a table with an entry
 * for each of the smallest units, and has the block's `length` and its `count` of references too.
 * A clone is a cell of a pool, and has its block's first reference as its `value`.
 *
 * `holder` is 0, or the id of the owner that has the reference, or minus its stamp while it is *in
 * transit*. The stamp moves on with each use. A message names a reference and its stamp, and whoever
 * gets the message, or drops it, or cleans up after a death, takes the reference with one CAS on
 * `holder`. So it is taken once, and nothing that is out of date can take it.
 *
 * A channel's take names no owner. So a reference in transit falls to its `custodian` only until the
 * step before its message is published, and then to nobody. A thread that dies between that step and
 * the send, or between a take and the decoding, leaks the references of that one message. One that
 * dies inside an allocation, a clone or a close leaks that block.
 */

import { NO_RANGE } from "../memory/buddy.ts";
import { CellPool, VALUE } from "../memory/cell_pool.ts";
import { Extents } from "../memory/extents.ts";
import type { Layout } from "../memory/layout.ts";
import type { LazySegment } from "../memory/lazy_segment.ts";
import { damaged, NULL } from "../memory/memory.ts";
import { OutOfClones, type Signal } from "../transports/transport.ts";

const [HOLDER, CUSTODIAN, LENGTH, COUNT, STAMP] = [0, 1, 2, 3, 4];
const STRIDE = 6;
const LAST_STAMP = 2 ** 30 - 1;

/** As a holder or a custodian. */
export const NOBODY = 0;

export interface HeapSizes {
  readonly maxBytes: number;
  /** The logarithm of the smallest unit's size. */
  readonly shift: number;
  readonly clones: number;
}

export class References {
  declare readonly extents: Extents;
  declare private readonly int32: Int32Array;
  declare private readonly shift: number;
  declare private readonly table: number;
  /** References up to this are first ones. */
  declare private readonly entries: number;
  declare private readonly clones: CellPool;
  declare private readonly room: Signal;

  /** `data` has the blocks and nothing else. `room` hears that one is free. */
  constructor(layout: Layout, data: LazySegment, sizes: HeapSizes, room: Signal) {
    this.extents = new Extents(data, sizes.maxBytes, sizes.shift, layout);
    this.int32 = layout.memory.int32;
    this.shift = sizes.shift;
    this.entries = (sizes.maxBytes - 1 >> sizes.shift) + 1;
    this.table = layout.take(4 * STRIDE * this.entries) - STRIDE;
    this.clones = new CellPool(layout, sizes.clones, 8);
    this.room = room;
  }

  /** Returns the first reference of a new block, or `NULL` if there is no room. */
  allocate(length: number, owner: number): number {
    const offset = this.extents.allocate(length || 1);
    if (offset === NO_RANGE) return NULL;
    const reference = (offset >> this.shift) + 1;
    const address = this.table + STRIDE * reference;
    this.int32[address + LENGTH] = length;
    this.int32[address + COUNT] = 1; // Nobody changes a count of 0.
    this.#begin(address, owner);
    return reference;
  }

  /** Returns another reference to the block of one that cannot go meanwhile. */
  clone(reference: number, owner: number): number {
    const cell = this.clones.allocate();
    if (cell === NULL) {
      throw new OutOfClones(
        `Cannot clone a block: its heap has ${this.clones.capacity} clones already; close some`,
      );
    }
    const first = this.#firstOf(reference);
    const address = this.clones.address(cell);
    Atomics.add(this.int32, this.#address(first) + COUNT, 1);
    this.int32[address + VALUE] = first;
    this.#begin(address, owner);
    return this.entries + cell;
  }

  /**
   * Clones a reference in transit, or returns `NULL` if that has been taken. The block may be freed
   * meanwhile, and its entry be another's. So it is first kept from that, and then looked at again.
   */
  share(reference: number, stamp: number, owner: number): number {
    const { int32 } = this;
    const address = this.#address(reference);
    const isInTransit = (): boolean =>
      stamp > 0 && Atomics.load(int32, address + HOLDER) === -stamp;
    const first = reference <= this.entries ? reference : Atomics.load(int32, address + VALUE);
    if (!isInTransit()) return NULL;
    const count = this.#address(first) + COUNT;
    for (let seen = 1, found;; seen = found) {
      found = Atomics.compareExchange(int32, count, seen, seen + 1);
      if (found === seen) break;
      if (found === 0) return NULL;
    }
    try {
      return isInTransit() ? this.clone(first, owner) : NULL;
    } finally {
      this.#countDown(first);
    }
  }

  stampOf(reference: number): number {
    return this.int32[this.#address(reference) + STAMP];
  }

  offsetOf(reference: number): number {
    return this.#firstOf(reference) - 1 << this.shift;
  }

  lengthOf(reference: number): number {
    return this.int32[this.#address(this.#firstOf(reference)) + LENGTH];
  }

  /** Whether an owner has it under `stamp`. Only a revocation can have changed that for the owner. */
  isHeld(reference: number, stamp: number): boolean {
    const address = this.#address(reference);
    return this.int32[address + HOLDER] > 0 && this.int32[address + STAMP] === stamp;
  }

  /** Lets go of a reference that this thread holds. */
  close(reference: number, stamp: number): void {
    if (!this.isHeld(reference, stamp)) return;
    this.#free(reference, this.int32[this.#address(reference) + HOLDER]);
  }

  /** Puts a reference that this thread holds in transit, and returns its new stamp. */
  dispatch(reference: number, custodian: number): number {
    const address = this.#address(reference);
    this.int32[address + CUSTODIAN] = custodian;
    const stamp = this.#nextStamp(address);
    Atomics.store(this.int32, address + HOLDER, -stamp);
    return stamp;
  }

  /** For a reference in transit that no other thread knows of yet. */
  entrust(reference: number, custodian: number): void {
    this.int32[this.#address(reference) + CUSTODIAN] = custodian;
  }

  /** Takes a reference in transit, unless another thread has. */
  adopt(reference: number, stamp: number, owner: number): boolean {
    return stamp > 0 && this.#swap(this.#address(reference), -stamp, owner);
  }

  /** Lets go of a reference in transit, unless another thread has taken it. */
  drop(reference: number, stamp: number): void {
    this.#free(reference, -stamp);
  }

  /** Lets go of all that an owner has, whose thread has stopped. */
  reclaim(owner: number): void {
    for (const reference of this.#used()) {
      const holder = this.#holderIf(reference, owner);
      if (holder !== NOBODY) this.#free(reference, holder);
    }
  }

  /** Gives all that this thread has as `owner` to `heir`. */
  transfer(owner: number, heir: number): void {
    for (const reference of this.#used()) {
      const address = this.#address(reference);
      const holder = this.#holderIf(reference, owner);
      if (holder > 0) this.#swap(address, holder, heir);
      else if (holder < 0) Atomics.compareExchange(this.int32, address + CUSTODIAN, owner, heir);
    }
  }

  /** Exact while no thread allocates or frees. */
  usage(): { blocks: number; usedBytes: number } {
    const usage = { blocks: 0, usedBytes: 0 };
    for (let reference = this.#lastUsed; reference > 0; reference--) {
      const address = this.#address(reference);
      if (Atomics.load(this.int32, address + COUNT) === 0) continue;
      usage.blocks++;
      usage.usedBytes += this.int32[address + LENGTH];
    }
    return usage;
  }

  get #lastUsed(): number {
    return Math.min(this.entries, (this.extents.grownBytes - 1 >> this.shift) + 1);
  }

  /** Those that have a holder, as far as plain reads can tell after an atomic one. */
  #used(): number[] {
    const used: number[] = [];
    const lastClone = this.entries + this.clones.carved;
    for (const [first, last] of [[1, this.#lastUsed], [this.entries + 1, lastClone]]) {
      for (let reference = first; reference <= last; reference++) {
        if (this.int32[this.#address(reference) + HOLDER] !== NOBODY) used.push(reference);
      }
    }
    return used;
  }

  /** Its `holder`, if `owner` is that or its custodian. A CAS on it confirms the custodian too. */
  #holderIf(reference: number, owner: number): number {
    const address = this.#address(reference);
    const holder = Atomics.load(this.int32, address + HOLDER);
    const keeper = holder < 0 ? Atomics.load(this.int32, address + CUSTODIAN) : holder;
    return keeper === owner ? holder : NOBODY;
  }

  #begin(address: number, owner: number): void {
    this.#nextStamp(address);
    this.int32[address + HOLDER] = owner; // Nobody else acts on that while this thread runs.
  }

  #nextStamp(address: number): number {
    const stamp = this.int32[address + STAMP];
    return this.int32[address + STAMP] = stamp === LAST_STAMP ? 1 : stamp + 1;
  }

  #free(reference: number, holder: number): void {
    if (!this.#swap(this.#address(reference), holder, NOBODY)) return; // Linearization point.
    const first = this.#firstOf(reference);
    if (reference !== first) this.clones.release(reference - this.entries);
    this.#countDown(first);
  }

  #countDown(first: number): void {
    const address = this.#address(first);
    if (Atomics.sub(this.int32, address + COUNT, 1) !== 1) return;
    this.extents.release(first - 1 << this.shift, this.int32[address + LENGTH] || 1);
    this.room.signal();
  }

  #swap(address: number, holder: number, next: number): boolean {
    return Atomics.compareExchange(this.int32, address + HOLDER, holder, next) === holder;
  }

  #firstOf(reference: number): number {
    return reference <= this.entries ? reference : this.int32[this.#address(reference) + VALUE];
  }

  #address(reference: number): number {
    if (reference > this.entries) return this.clones.address(reference - this.entries);
    if (reference > 0) return this.table + STRIDE * reference;
    throw damaged(`a block has the reference ${reference}`);
  }
}
