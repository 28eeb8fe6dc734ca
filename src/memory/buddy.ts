/**
 * Hands out contiguous ranges of any length from one region. Any number of threads; lock-free.
 *
 * It is a buddy system with sixteen buddies to a parent, after Marotta, Ianni, Scarselli, Pellegrini
 * and Quaglia, "A Non-blocking Buddy System for Scalable Memory Allocation on Multi-core Machines".
 * There an allocation marks every ancestor. Here a split outlasts its ranges, as a superblock does in
 * Michael's "Scalable Lock-Free Dynamic Memory Allocation", and is undone only when a longer range
 * needs the room. So an allocation is one CAS, and so is a release.
 *
 * Layout: a tree of tagged words, `{ units, tag }`. A node covers 16 units, and has two bits for each.
 * A unit is `FREE`, `TAKEN` by a range, `SPLIT` among the units of its child node, or `MERGING`. A range
 * is a run of units in one node, and so takes less than twice its length, or else one of the smallest
 * units. Zeroed memory is an empty region.
 *
 * Invariant: a node that has ever been reached is `CLOSED` unless its unit in the parent is split or
 * merging. So the CAS that takes units of a node that is not closed needs no look at the ancestors.
 *
 * A merge marks the unit, closes the child if that is empty, and then frees the unit or takes the mark
 * back. Whoever meets the mark finishes the merge, and whoever finds a closed child under a split unit
 * opens it. A stopped thread thus holds nothing but its ranges. The first two steps each raise a tag,
 * which fails the CAS of a helper or an opener that has been overtaken.
 */

import { type Layout, LINE } from "./layout.ts";
import { damaged, type Memory } from "./memory.ts";

/** The offset of no range. */
export const NO_RANGE = -1;

const UNITS = 16;
const ALL = 0xffff;
/** A unit's state, when shifted by its number. */
const [FREE, TAKEN, SPLIT, MERGING] = [0, 1, 0x10000, 0x10001];
/** Only one unit of a node is merging at a time, so no open node looks like this. */
const CLOSED = -1;
/** What a search returns for a closed node. */
const MET_CLOSED = -2;
/** So many allocations go on from a search's, and again for each full node that it has had to pass. */
const CREDIT_PER_NODE = 8;

function takenOf(units: number): number {
  return units & ~(units >>> 16) & ALL;
}

function lowestOf(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/** The first of `count` free units in a row, or `UNITS`. */
function findRun(units: number, count: number): number {
  let runs = ~(units | units >>> 16) & ALL;
  for (let length = 1; length < count; length += length) {
    runs &= runs >>> Math.min(length, count - length);
  }
  return lowestOf(runs | 1 << UNITS);
}

/** At least what a {@link Buddy} takes from its layout. */
export function treeBytes(byteLength: number, shift: number): number {
  return (byteLength >> shift) + 8 * LINE & -LINE;
}

/** One level of the tree, and where this object has last allocated in it. */
class Level {
  /** The logarithm of a unit's size. */
  declare readonly shift: number;
  declare readonly nodes: number;
  declare readonly below: Level | undefined;
  index = 0;
  /** The address of a node in use that the search passed, or -1, and how long it need not be passed again. */
  passed = -1;
  credit = 0;

  constructor(layout: Layout, byteLength: number, shift: number, below: Level | undefined) {
    this.shift = shift;
    this.nodes = layout.take(8 * Math.ceil(byteLength / 2 ** (shift + 4)));
    this.below = below;
  }
}

export class Buddy {
  declare private readonly memory: Memory;
  declare private readonly int32: Int32Array;
  declare private readonly byteLength: number;
  declare private readonly root: Level;
  /** Of the allocation in progress. */
  declare private target: Level;
  #length = 0;
  #limit = 0;
  #passes = 0;

  /** The smallest unit has `2 ** shift` bytes, and `byteLength` is at most 2^30. */
  constructor(layout: Layout, byteLength: number, shift: number) {
    this.memory = layout.memory;
    this.int32 = layout.memory.int32;
    this.byteLength = byteLength;
    let level = new Level(layout, byteLength, shift, undefined);
    while (UNITS * 2 ** level.shift < byteLength) {
      level = new Level(layout, byteLength, level.shift + 4, level);
    }
    this.root = this.target = level;
  }

  /**
   * Returns the offset of `length` bytes, at least 1, that end by `limit`, or {@link NO_RANGE}. It takes
   * the lowest that fits, so the memory in use stays small. For speed, it often goes on from
   * its last range instead.
   */
  allocate(length: number, limit: number = this.byteLength): number {
    if (length !== this.#length) this.target = this.#levelOf(this.#length = length);
    this.#limit = Math.min(limit, this.byteLength);
    const { int32, target: level } = this;
    const { passed, index } = level;
    // Plain reads are enough here: a CAS confirms a success, and a whole search follows a failure.
    if (level.credit > 0 && (passed < 0 || takenOf(int32[passed]) !== 0)) {
      level.credit--;
      let offset = this.#take(level, index, int32[level.nodes + 2 * index]);
      if (offset < 0) offset = this.#search(this.root, 0, index << level.shift + 4);
      if (offset >= 0) return offset;
    }
    this.#passes = 0;
    level.passed = -1;
    const offset = this.#search(this.root, 0, 0);
    // Without a range, `index` may be that of a node which has never been reached.
    level.credit = offset < 0 ? 0 : CREDIT_PER_NODE * (1 + this.#passes);
    if (offset === MET_CLOSED) throw damaged("an allocator's root is closed");
    return offset;
  }

  /** `length` is what was asked for. */
  release(offset: number, length: number): void {
    const { shift, nodes } = this.#levelOf(length);
    const node = nodes + 2 * (offset >> shift >> 4);
    const run = (2 << (length - 1 >> shift)) - 1 << (offset >> shift & UNITS - 1);
    for (;;) {
      const units = Atomics.load(this.int32, node);
      if ((takenOf(units) & run) !== run) {
        throw damaged(`${length} bytes at ${offset} are not in use`);
      }
      if (this.memory.compareAndSetPointer(node, units, units & ~run)) return; // Linearization point.
    }
  }

  /** The lowest at which it has fewer than 16 units. */
  #levelOf(length: number): Level {
    let level = this.root;
    while (level.below !== undefined && length - 1 >> level.below.shift < UNITS - 1) {
      level = level.below;
    }
    return level;
  }

  /** Looks for a place under a node, from the offset `from` on. */
  #search(level: Level, index: number, from: number): number {
    const node = level.nodes + 2 * index;
    let units = Atomics.load(this.int32, node);
    if (level === this.target) return this.#take(level, index, units);
    for (let unit = Math.max(0, (from >> level.shift) - UNITS * index); unit < UNITS;) {
      if (units === CLOSED) return MET_CLOSED;
      const child = UNITS * index + unit;
      if ((child << level.shift) + this.#length > this.#limit) break;
      const state = units >>> unit & MERGING;
      const offset = state === SPLIT ? this.#search(level.below!, child, from) : NO_RANGE;
      if (offset >= 0) return offset;
      if (state === FREE) this.memory.compareAndSetPointer(node, units, units | SPLIT << unit);
      else if (state === MERGING) this.#finishMerge(level, index);
      else if (offset === MET_CLOSED) this.#open(level, index, unit);
      else {
        unit++;
        continue;
      }
      units = Atomics.load(this.int32, node);
    }
    return this.#pass(node, units);
  }

  /** Takes a run of a node's units. It first merges those before the run that nothing uses any more. */
  #take(level: Level, index: number, units: number): number {
    const { shift } = level;
    const node = level.nodes + 2 * index;
    const count = (this.#length - 1 >> shift) + 1;
    for (let merged = false;; merged = true, units = Atomics.load(this.int32, node)) {
      if (units === CLOSED) return MET_CLOSED;
      const first = findRun(units, count);
      const splits = units >>> 16 & (1 << first) - 1;
      if (splits !== 0 && !merged) {
        this.#mergeAll(level, index, splits);
        continue;
      }
      const offset = UNITS * index + first << shift;
      if (first === UNITS || offset + this.#length > this.#limit) return this.#pass(node, units);
      const run = (1 << count) - 1 << first;
      // Linearization point.
      if (!this.memory.compareAndSetPointer(node, units, units | run)) continue;
      level.index = index;
      return offset;
    }
  }

  #pass(node: number, units: number): number {
    if (takenOf(units) !== 0) {
      this.target.passed = node;
      this.#passes++;
    }
    return NO_RANGE;
  }

  /** The child is read first, so that a merge which begins after the look at the parent fails the CAS. */
  #open(level: Level, index: number, unit: number): void {
    const { memory } = this;
    const child = level.below!.nodes + 2 * (UNITS * index + unit);
    if (memory.load(child) !== CLOSED) return;
    const { tag } = memory;
    if ((Atomics.load(this.int32, level.nodes + 2 * index) >>> unit & MERGING) !== SPLIT) return;
    memory.compareAndSet(child, CLOSED, tag, 0);
  }

  #mergeAll(level: Level, index: number, splits: number): void {
    if (level.below === undefined) throw damaged("an allocator's smallest unit is split");
    for (; splits !== 0; splits &= splits - 1) this.#merge(level, index, lowestOf(splits));
  }

  /** Frees a split unit, if no range lies in it. */
  #merge(level: Level, index: number, unit: number): void {
    const { memory } = this;
    const below = level.below!;
    const child = UNITS * index + unit;
    let inner = Atomics.load(this.int32, below.nodes + 2 * child);
    if (inner !== CLOSED && inner !== 0 && takenOf(inner) === 0) {
      this.#mergeAll(below, child, inner >>> 16);
      inner = Atomics.load(this.int32, below.nodes + 2 * child);
    }
    if (inner !== CLOSED && inner !== 0) return;
    const node = level.nodes + 2 * index;
    // Another's mark will not do: it may be taken back for a range that has since been released.
    for (let marked = false; !marked;) {
      const units = memory.load(node);
      if (units === CLOSED || (units >>> unit & SPLIT) === 0) return;
      marked = (units & units >>> 16) === 0 &&
        memory.compareAndSet(node, units, memory.tag, units | MERGING << unit);
      this.#finishMerge(level, index);
    }
  }

  #finishMerge(level: Level, index: number): void {
    const { memory } = this;
    const node = level.nodes + 2 * index;
    for (;;) {
      const units = memory.load(node);
      const { tag } = memory;
      if (units === CLOSED || (units & units >>> 16) === 0) return;
      if (level.below === undefined) throw damaged("an allocator's smallest unit is merging");
      const unit = lowestOf(units & units >>> 16);
      const child = level.below.nodes + 2 * (UNITS * index + unit);
      const inner = memory.load(child);
      const isEmpty = inner === 0 || inner === CLOSED;
      if (isEmpty && !memory.compareAndSet(child, inner, memory.tag, CLOSED)) continue;
      const next = units & ~((isEmpty ? MERGING : TAKEN) << unit);
      if (memory.compareAndSet(node, units, tag, next)) return;
    }
  }
}
