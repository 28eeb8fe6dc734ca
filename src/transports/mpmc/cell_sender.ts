/**
 * Sends the short messages of `"mpmc"`. Every slot owns a cell, and the free cells are in caches of
 * a few each. A sender takes a cache for the length of one call, and writes its message into the next
 * cell of it. One CAS then swaps that cell with the tail slot's, as Fober hands cells over.
 *
 * No free list or count is shared, an idle object holds nothing, and a dead one at most one cache.
 *
 * Layout: a cache is `{ the place of its next cell or TAKEN, cells… }`. In a cache or a slot, cell 0
 * stands for the cell that it starts with.
 */

import type { DirectCodec } from "../../codecs/codec.ts";
import type { Encoded } from "../../codecs/scratch.ts";
import { LINE } from "../../memory/layout.ts";
import type { Memory } from "../../memory/memory.ts";
import { Cells } from "../cells.ts";
import type { Batch, Parts } from "../transport.ts";
import { REFUSED, type SlotChains } from "./slot_chains.ts";
import { type End, FULL } from "./slot_ring.ts";

const CACHE_CELLS = 16;
const MAX_CELLS = 2 ** 24;
const TAKEN = -1;
const STRIDE = LINE / 4;
/** A search goes on where the last one ended, so each can be short. */
const MAX_TRIES = 32;
// An imported constant costs a load on each use.
const STEP = FULL;

export class CellSender {
  declare readonly cells: Cells;
  /** A slot's word is `{ 0, cell, length }`, with so many bits for the length. */
  declare readonly lengthBits: number;
  declare private readonly memory: Memory;
  declare private readonly int32: Int32Array;
  declare private readonly tail: End;
  declare private readonly size: number;
  /** The cache that this object used last and tries first: its address, and its first cell. */
  declare private cache: number;
  declare private firstCell: number;
  /** The place of its next cell while this object has taken it, and otherwise `TAKEN`. */
  #place = TAKEN;
  readonly #chains: SlotChains;
  readonly #capacity: number;
  readonly #start: number;
  readonly #count: number;

  constructor(parts: Parts<unknown>, tail: End, chains: SlotChains) {
    const { layout, geometry } = parts;
    const { capacity, caches, shortBytes } = geometry;
    // With very many caches, smaller ones save address space.
    this.size = Math.min(capacity, caches > 1024 ? CACHE_CELLS / 2 : CACHE_CELLS);
    const maxCapacity = MAX_CELLS - 1 - caches * this.size;
    if (capacity > maxCapacity) {
      throw new RangeError(
        `Cannot create SharedChannel: capacity is ${capacity}, ` +
          `limit for this codec on "mpmc" is ${maxCapacity}`,
      );
    }
    this.cells = new Cells(parts, 1 + capacity + caches * this.size);
    this.lengthBits = 32 - Math.clz32(shortBytes);
    this.memory = layout.memory;
    this.int32 = layout.memory.int32;
    this.tail = tail;
    this.cache = this.#start = layout.take(caches * LINE);
    this.firstCell = 1 + capacity;
    this.#chains = chains;
    this.#capacity = capacity;
    this.#count = caches;
  }

  /**
   * The usual send, in one piece: the cache that this object used last is free or in its hands, and
   * the tail is where it left it. It returns false, having sent nothing, on anything else.
   */
  sendExpected(message: Encoded, length: number): boolean {
    const { int32, cache, tail, lengthBits, size, cells } = this;
    const span = cells.spanOf(length); // First, since it may fail to grow.
    const entered = this.#place;
    let place = entered === TAKEN ? Atomics.exchange(int32, cache, TAKEN) : entered;
    if (place < 0 || place >= size) return false;
    const cell = int32[cache + 1 + place] || this.firstCell + place;
    span.store(cells.offset(cell, length), message, length);
    // Plain reads are enough: what the slot before has once shown stays true, and the CAS checks the rest.
    const { slot } = tail;
    const tag = tail.expected(int32[tail.previous + 1]);
    const old = int32[slot];
    const expected = int32[slot + 1] === tag;
    const sent = expected && // Linearization point.
      this.memory.compareAndSet(slot, old, tag, cell << lengthBits | length, tag + STEP | 0);
    if (sent) {
      tail.advance();
      int32[cache + 1 + place] = old >> lengthBits || this.#startingCell();
      if (++place === size) place = 0;
    }
    if (entered === TAKEN) Atomics.store(int32, cache, place);
    else this.#place = place;
    return sent || expected && tail.standBack(tag);
  }

  /** Makes the usual send for as long as it can. Returns the message that it stopped at, if encoded. */
  sendRun<T>(batch: Batch<T>, codec: DirectCodec<T>): Encoded | undefined {
    const { items, end } = batch;
    for (let { at } = batch; at < end; batch.at = ++at) {
      const value = items[at];
      if (value === undefined) return undefined;
      const message = codec.encode(value);
      const { length } = message;
      if (length > this.cells.maxLength || !this.enter() || !this.sendExpected(message, length)) {
        return message;
      }
    }
  }

  /** Takes a cache unless this object has one. Returns false if those that it tried are all taken. */
  enter(tries: number = MAX_TRIES): boolean {
    for (let i = 0; this.#place === TAKEN; i++) {
      if (i === tries || i === this.#count) return false;
      this.#place = Atomics.exchange(this.int32, this.cache, TAKEN);
      if (this.#place >= 0 && this.#place < this.size) break;
      this.#place = TAKEN;
      this.#moveOn();
    }
    return true;
  }

  /** Gives the cache back, if this object has one. */
  leave(): void {
    const place = this.#place;
    if (place === TAKEN) return;
    this.#place = TAKEN;
    Atomics.store(this.int32, this.cache, place);
  }

  /** The byte offset at which to write the next message. This and the next two need a cache. */
  offset(length: number): number {
    return this.cells.offset(this.#cell(), length);
  }

  /** Sends what has been written there. Returns false if the ring is full or sealed. */
  publish(length: number, force: boolean): boolean {
    const word = this.#cell() << this.lengthBits | length;
    const old = this.#chains.fill(word, force);
    if (old === REFUSED) return false;
    this.int32[this.cache + 1 + this.#place] = old >> this.lengthBits || this.#startingCell();
    if (++this.#place === this.size) this.#place = 0;
    return true;
  }

  send(message: Encoded, force: boolean): boolean {
    const { length } = message;
    this.cells.spanOf(length).store(this.offset(length), message, length);
    return this.publish(length, force);
  }

  heldBytes(): number {
    let taken = 0;
    for (let i = 0; i < this.#count; i++) {
      if (Atomics.load(this.int32, this.#start + i * STRIDE) === TAKEN) taken++;
    }
    return taken * this.size * this.cells.bytesEach;
  }

  #cell(): number {
    return this.int32[this.cache + 1 + this.#place] || this.firstCell + this.#place;
  }

  #moveOn(): void {
    const next = ((this.cache - this.#start) / STRIDE + 1) % this.#count | 0;
    this.cache = this.#start + next * STRIDE;
    this.firstCell = 1 + this.#capacity + next * this.size;
  }

  /** The cell that the slot just filled started with. Those are numbered from 1. */
  #startingCell(): number {
    return this.tail.index || this.#capacity;
  }
}
