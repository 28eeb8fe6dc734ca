/**
 * Carries messages over any published queue: the queue's words are pointers to message cells.
 *
 * Layout: a cell's `value` is its message's length. A short message follows in the cell. For a long
 * one, the cell holds the first chunk of its chain.
 *
 * A message is complete before its pointer is enqueued, and is the receiver's once dequeued, so the
 * adapter keeps the queue's progress guarantee. With one sender and one receiver it is wait-free
 * too: a CAS on a pool fails only when the other side moves a message, and that side runs into full
 * or empty after `capacity` of them.
 */

import type { Codec } from "../../codecs/codec.ts";
import type { Layout } from "../../memory/layout.ts";
import { damaged, type Memory, NULL } from "../../memory/memory.ts";
import { CellPool, EXTRA, VALUE } from "../../memory/cell_pool.ts";
import { type Fence, type SealableQueue, sizeOf } from "../../queues/contract.ts";
import { ChunkStore } from "../chunk_store.ts";
import { Reader } from "../../codecs/reader.ts";
import { type Geometry, SHORT_BYTES, Transport } from "../transport.ts";
import { Writer } from "../../codecs/writer.ts";

export interface AdaptedQueue extends SealableQueue {
  /** Where the queue can tell exactly, it spares a refused send the pools, as wait-freedom needs. */
  isFull?(): boolean;
}

export class QueueAdapter<T> extends Transport<T> {
  readonly queue: AdaptedQueue;
  readonly #memory: Memory;
  readonly #shortBytes: number;
  readonly #cells: CellPool;
  readonly #chunks: ChunkStore;
  readonly #writer: Writer<T>;
  readonly #reader: Reader<T>;
  /** The length that the receive in progress has taken off the byte budget, and otherwise 0. */
  #discharged = 0;

  constructor(layout: Layout, geometry: Geometry, codec: Codec<T>, queue: AdaptedQueue) {
    super(geometry.capacity);
    this.queue = queue;
    this.#memory = layout.memory;
    this.#shortBytes = Math.min(geometry.maxMessageBytes, SHORT_BYTES);
    this.#cells = new CellPool(layout, geometry.capacity + geometry.spareCells, this.#shortBytes);
    this.#chunks = new ChunkStore(layout, geometry);
    this.#writer = new Writer(layout.memory, codec, geometry.maxMessageBytes);
    this.#reader = new Reader(layout.memory, codec);
  }

  override initialize(): void {
    this.queue.initialize();
  }

  countIn(): number {
    return this.queue.countIn();
  }

  countOut(): number {
    return this.queue.countOut();
  }

  seal(): void {
    this.queue.seal();
  }

  override heldBytes(): number {
    const cells = Math.max(0, this.#cells.countAllocated() - sizeOf(this.queue));
    return cells * this.#shortBytes + this.#chunks.heldBytes();
  }

  send(value: T): boolean {
    const bytes = this.#writer.encode(value)!;
    const { length } = bytes;
    const long = length > SHORT_BYTES;
    if (this.queue.isFull?.() || long && !this.#chunks.admits(length)) return false;
    const cell = this.#cells.allocate();
    if (cell === NULL) {
      throw new Error("Cannot send: too many threads have stopped or died inside a call");
    }
    const address = this.#cells.address(cell);
    const first = long ? this.#chunks.write(bytes) : NULL;
    this.#memory.int32[address + VALUE] = length;
    if (long) this.#memory.int32[address + EXTRA] = first;
    else this.#memory.bytes.set(bytes, 4 * (address + EXTRA));
    if ((!long || first !== NULL) && this.queue.enqueue(cell)) {
      if (long) this.#chunks.account(length);
      return true;
    }
    if (first !== NULL) this.#chunks.release(first, length);
    this.#cells.release(cell);
    return false;
  }

  receive(fence: Fence | undefined): T | undefined {
    this.#reader.checkIdle();
    const cell = this.queue.dequeue(fence, this.#beforeTake);
    if (cell === undefined) {
      this.#discharge(0);
      return undefined;
    }
    const address = this.#cells.address(cell);
    const length = this.#memory.int32[address + VALUE];
    try {
      if (length > this.#shortBytes) {
        return this.#receiveLong(this.#memory.int32[address + EXTRA], length);
      }
      if (length < 0) throw damaged(`a message claims ${length} bytes`);
      return this.#reader.decodeInPlace(4 * (address + EXTRA), length);
    } finally {
      this.#cells.release(cell);
    }
  }

  /** The budget is lowered before the take, so that a receiver that stops keeps none of it. */
  readonly #beforeTake = (cell: number): void => {
    if (!this.#cells.contains(cell)) return;
    const length = this.#memory.int32[this.#cells.address(cell) + VALUE];
    this.#discharge(length > SHORT_BYTES ? length : 0);
  };

  /** Takes `length` off the budget, in place of what an attempt that failed took off. */
  #discharge(length: number): void {
    if (length === this.#discharged) return;
    if (length > 0) this.#chunks.account(-length);
    if (this.#discharged > 0) this.#chunks.account(this.#discharged);
    this.#discharged = length;
  }

  #receiveLong(first: number, length: number): T {
    this.#discharge(this.#chunks.checkLength(length));
    this.#discharged = 0;
    const scratch = this.#reader.scratch(length);
    this.#chunks.release(
      first,
      length,
      this.#chunks.read(first, length, scratch.bytes, () => true),
    );
    return this.#reader.decodeCopy(scratch, length);
  }
}
