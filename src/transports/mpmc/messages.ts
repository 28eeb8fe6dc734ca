/**
 * `"mpmc"` for encoded messages. Nobody claims a slot and then writes to it, so a thread stopped at
 * any point blocks nobody.
 *
 * Every slot owns a cell, and every *seat* a few. A sender takes a free seat for the length of one
 * call and writes its message into the seat's next cell. One CAS then swaps that cell with the tail
 * slot's, as Fober hands cells over, and the seat keeps the slot's old cell.
 *
 * A receiver copies the head message out first and takes it afterwards, as in Michael and Scott's
 * queue. A failed CAS discards the copy, which may be torn. A receiver thus owns no shared memory.
 *
 * Layout: a slot's word is `{ cell: 24 bits, length: 8 bits }`. A length of `LONG` says that the
 * cell holds `{ length, first chunk }`. A seat is `{ next cell's place or TAKEN, cells… }`. Cell 0
 * in a slot or a seat stands for the cell that it starts with.
 */

import type { Codec } from "../../codecs/codec.ts";
import { copyShort, type Scratch } from "../../codecs/scratch.ts";
import { type Layout, LINE } from "../../memory/layout.ts";
import { type Memory, NULL } from "../../memory/memory.ts";
import type { Fence } from "../../queues/contract.ts";
import { Cells } from "../cells.ts";
import { ChunkStore } from "../chunk_store.ts";
import { Mpmc } from "./base.ts";
import { Reader } from "../../codecs/reader.ts";
import { canFill, canTake, isSealed } from "./slot_ring.ts";
import { type Geometry, SHORT_BYTES } from "../transport.ts";
import { NOWHERE, type Placer, Writer } from "../../codecs/writer.ts";

const LONG = 255;
const TAKEN = -1;
const SEAT_CELLS = 8;
const READ_AHEAD = 16;
const SEAT_STRIDE = LINE / 4;

export class MpmcCells<T> extends Mpmc<T> implements Placer {
  /** Keeps the compiler from removing the reads of `#readAhead`. */
  sink = 0;
  readonly #memory: Memory;
  readonly #seats: number;
  readonly #seatCount: number;
  readonly #seatCells: number;
  readonly #cells: Cells;
  readonly #chunks: ChunkStore;
  readonly #writer: Writer<T>;
  readonly #reader: Reader<T>;
  /** The seat that this object used last, and tries first. */
  #seat = 0;
  /** Which of that seat's cells is in turn. */
  #turn = 0;
  /** That cell, while this object has taken the seat. */
  #spare = NULL;

  constructor(layout: Layout, geometry: Geometry, codec: Codec<T>) {
    const { capacity, maxMessageBytes, spareCells } = geometry;
    super(layout, capacity);
    this.#seatCells = Math.min(capacity, SEAT_CELLS);
    const cellCount = 1 + capacity + spareCells * this.#seatCells;
    if (cellCount > 2 ** 24) {
      throw new RangeError(
        `Cannot create SharedChannel: capacity is ${capacity}, ` +
          `limit for this codec on "mpmc" is ${2 ** 24 - 1 - spareCells * SEAT_CELLS}`,
      );
    }
    this.#memory = layout.memory;
    this.#seatCount = spareCells;
    this.#seats = layout.take(spareCells * LINE);
    this.#cells = new Cells(layout, cellCount, maxMessageBytes);
    this.#chunks = new ChunkStore(layout, geometry);
    this.#writer = new Writer(layout.memory, codec, maxMessageBytes, this);
    this.#reader = new Reader(layout.memory, codec);
  }

  place(length: number): number {
    if (length > SHORT_BYTES) return NOWHERE;
    this.#takeSeat();
    return this.#cells.offset(this.#spare, length);
  }

  send(value: T, force: boolean = false): boolean {
    const writer = this.#writer;
    writer.checkIdle();
    try {
      const long = writer.encode(value);
      return long === undefined ? this.#publish(writer.length, force) : this.#sendLong(long, force);
    } finally {
      if (this.#spare !== NULL) this.#leaveSeat();
    }
  }

  receive(fence: Fence | undefined): T | undefined {
    const { ring } = this;
    const reader = this.#reader;
    reader.checkIdle();
    for (;;) {
      const tag = ring.head.locateToTake();
      if (!canTake(tag) || fence?.revoked) return undefined;
      if ((ring.head.index & (READ_AHEAD - 1)) === 0) this.#readAhead();
      const word = ring.word(ring.head);
      const length = word & LONG;
      if (length === LONG) {
        const value = this.#receiveLong(word, tag);
        if (value !== undefined) return value;
        continue;
      }
      const scratch = reader.scratch(length);
      copyShort(this.#memory.view, this.#cells.offset(word >>> 8, length), scratch.view, 0, length);
      if (ring.take(word, tag)) return reader.decodeCopy(scratch, length);
    }
  }

  override heldBytes(): number {
    let taken = 0;
    for (let seat = 0; seat < this.#seatCount; seat++) {
      if (Atomics.load(this.#memory.int32, this.#seats + seat * SEAT_STRIDE) === TAKEN) taken++;
    }
    return taken * this.#seatCells * this.#cells.bytesEach + this.#chunks.heldBytes();
  }

  /** Reads from the next slots' cells, so that their lines are fetched together. */
  #readAhead(): void {
    const { int32 } = this.#memory;
    const { slots, head: { index } } = this.ring;
    const end = Math.min(index + READ_AHEAD, this.capacity);
    let bits = 0;
    for (let i = index; i < end; i++) {
      const word = int32[slots + 2 * i];
      bits ^= int32[this.#cells.offset(word >>> 8, word & LONG) >> 2];
    }
    this.sink = bits & 1;
  }

  #takeSeat(): void {
    const { int32 } = this.#memory;
    for (let tries = 0; tries < this.#seatCount; tries++) {
      const seat = this.#seat;
      const address = this.#seats + seat * SEAT_STRIDE;
      const turn = Atomics.exchange(int32, address, TAKEN);
      if (turn !== TAKEN) {
        this.#turn = turn > 0 && turn < this.#seatCells ? turn : 0;
        this.#spare = int32[address + 1 + this.#turn] ||
          this.capacity + 1 + seat * this.#seatCells + this.#turn;
        return;
      }
      this.#seat = (seat + 1) % this.#seatCount;
    }
    throw new Error(`Cannot send: ${this.#seatCount} threads have stopped or died inside a send`);
  }

  #leaveSeat(): void {
    const { int32 } = this.#memory;
    const address = this.#seats + this.#seat * SEAT_STRIDE;
    int32[address + 1 + this.#turn] = this.#spare;
    this.#spare = NULL;
    let turn = this.#turn + 1;
    if (turn === this.#seatCells) {
      const length = Math.min(this.#writer.length, SHORT_BYTES);
      for (; turn > 0; turn--) this.#cells.warm(int32[address + turn], length);
    }
    Atomics.store(int32, address, turn);
  }

  /** Swaps the spare cell into the tail slot. */
  #publish(length: number, force: boolean): boolean {
    const { ring } = this;
    for (;;) {
      const tag = ring.tail.locateToFill();
      if (force ? isSealed(tag) : !canFill(tag)) return false;
      const { index } = ring.tail;
      const old = ring.word(ring.tail);
      // A long message that a forced send replaces leaves the budget first, as in `#takeLong`.
      let replaced = 0;
      if (canTake(tag) && (old & LONG) === LONG) {
        replaced = this.#memory.int32[this.#cells.note(old >>> 8)];
        if (!ring.isUnchanged(ring.tail, tag)) continue;
        this.#chunks.account(-replaced);
      }
      if (!ring.fill(old, tag, this.#spare << 8 | length)) {
        if (replaced > 0) this.#chunks.account(replaced);
        continue;
      }
      this.#spare = old >>> 8 || index + 1;
      if (canTake(tag)) this.#dropFromSpare(old);
      return true;
    }
  }

  /** The message that a forced send replaced is now in the spare cell. */
  #dropFromSpare(word: number): void {
    this.noteDrop();
    if ((word & LONG) !== LONG) return;
    const { int32 } = this.#memory;
    const cell = this.#cells.note(this.#spare);
    this.#chunks.release(int32[cell + 1], int32[cell]);
  }

  #sendLong(bytes: Uint8Array, force: boolean): boolean {
    const { length } = bytes;
    const chunks = this.#chunks;
    if (force) { while (!chunks.admits(length) && this.#dropOldest()); }
    else if (!canFill(this.ring.tail.locate()) || !chunks.admits(length)) return false;
    let first: number;
    while ((first = chunks.write(bytes)) === NULL) {
      if (!force || !this.#dropOldest()) return false;
    }
    let sent = false;
    try {
      this.#takeSeat();
      const cell = this.#cells.note(this.#spare);
      this.#memory.int32[cell] = length;
      this.#memory.int32[cell + 1] = first;
      return sent = this.#publish(LONG, force);
    } finally {
      if (sent) chunks.account(length);
      else chunks.release(first, length);
    }
  }

  /** Returns `undefined` if another thread took the message first. */
  #receiveLong(word: number, tag: number): T | undefined {
    const { ring } = this;
    const cell = this.#cells.note(word >>> 8);
    const length = this.#memory.int32[cell];
    const first = this.#memory.int32[cell + 1];
    const isCurrent = (): boolean => ring.isUnchanged(ring.head, tag);
    if (!isCurrent()) return undefined; // `length` may be anything.
    const scratch: Scratch = this.#reader.scratch(this.#chunks.checkLength(length));
    const last = this.#chunks.read(first, length, scratch.bytes, isCurrent);
    if (last === NULL || !this.#takeLong(word, tag, length)) return undefined;
    this.#chunks.release(first, length, last);
    return this.#reader.decodeCopy(scratch, length);
  }

  #takeLong(word: number, tag: number, length: number): boolean {
    this.#chunks.account(-length);
    if (this.ring.take(word, tag)) return true;
    this.#chunks.account(length);
    return false;
  }

  /** Returns false if the ring is empty or sealed. */
  #dropOldest(): boolean {
    const { ring } = this;
    while (!isSealed(ring.tail.locate())) {
      const tag = ring.head.locate();
      if (!canTake(tag)) return false;
      const word = ring.word(ring.head);
      if ((word & LONG) === LONG) {
        const cell = this.#cells.note(word >>> 8);
        const length = this.#memory.int32[cell];
        const first = this.#memory.int32[cell + 1];
        if (!ring.isUnchanged(ring.head, tag) || !this.#takeLong(word, tag, length)) continue;
        this.#chunks.release(first, length);
      } else if (!ring.take(word, tag)) continue;
      this.noteDrop();
      return true;
    }
    return false;
  }
}
