/**
 * Carries messages over any published queue. A word in the queue points to a cell that holds a short
 * message, or is the complement of a message's number in the `LongStore`.
 *
 * Layout: a cell's `value` is its message's length, and the message follows.
 *
 * A message is complete before its word is enqueued, and is the receiver's once dequeued, so the
 * adapter keeps the queue's progress guarantee. With one sender and one receiver it is wait-free
 * too: a CAS on a pool fails only when the other side moves a message, and that side runs into full
 * or empty after `capacity` of them.
 */

import { CellPool, EXTRA, VALUE } from "../../memory/cell_pool.ts";
import { damaged, type Memory, NULL } from "../../memory/memory.ts";
import { COUNT_MASK, type Fence, type SealableQueue, sizeOf } from "../../queues/contract.ts";
import { Chained } from "../chained.ts";
import type { EncodedMessage } from "../unsent.ts";
import type { Batch, Parts, Signal, Unsent } from "../transport.ts";

export interface AdaptedQueue extends SealableQueue {
  /** Where the queue can tell exactly, it spares a refused send the pools, as wait-freedom needs. */
  isFull?(): boolean;
}

export class QueueAdapter<T> extends Chained<T> {
  readonly queue: AdaptedQueue;
  readonly #memory: Memory;
  readonly #messageSignal: Signal;
  readonly #cells: CellPool;
  /** The length that the receive in progress has taken off the byte budget, and otherwise 0. */
  #refunded = 0;

  constructor(parts: Parts<T>, queue: AdaptedQueue) {
    super(parts);
    const { layout, geometry: { capacity, caches, shortBytes } } = parts;
    this.queue = queue;
    this.#messageSignal = parts.message;
    this.#memory = layout.memory;
    this.#cells = new CellPool(layout, capacity + caches, shortBytes);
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
    return cells * this.shortBytes + this.store.heldBytes();
  }

  offer(value: T): Unsent | undefined {
    const message = this.hold(value);
    if (!this.#put(message)) return message;
    this.#messageSignal.signal();
  }

  sendMany(batch: Batch<T>): Unsent | undefined {
    const { items, at: start, end } = batch;
    try {
      for (; batch.at < end; batch.at++) {
        const message = this.hold(items[batch.at]);
        if (!this.#put(message)) return message;
      }
    } finally {
      if (batch.at > start) this.#messageSignal.signal();
    }
  }

  resend(message: EncodedMessage): boolean {
    if (message.bytes.length <= this.shortBytes && this.isFull() || !this.#put(message)) {
      return false;
    }
    this.#messageSignal.signal();
    return true;
  }

  protected isFull(): boolean {
    // The count that is read first can only have grown, and so can the one that is read second.
    return this.queue.isFull?.() ??
      (this.countIn() - this.countOut() & COUNT_MASK) === this.capacity;
  }

  protected publishChain(first: number): boolean {
    return this.queue.enqueue(~first);
  }

  receive(fence: Fence | undefined): T | undefined {
    this.reader.checkIdle();
    const word = this.queue.dequeue(fence, this.#beforeTake);
    if (word === undefined) return void this.#refund(0);
    try {
      return word < 0 ? this.#readChain(~word) : this.#readCell(word);
    } finally {
      this.roomSignal.signal();
    }
  }

  #readCell(word: number): T {
    this.#refund(0);
    const address = this.#cells.address(word);
    const length = this.#memory.int32[address + VALUE];
    try {
      if (length < 0 || length > this.shortBytes) throw damaged(`a message claims ${length} bytes`);
      return this.reader.decode(this.shared, 4 * (address + EXTRA), length);
    } finally {
      this.#cells.release(word);
    }
  }

  /** Sends without a signal. */
  #put(message: EncodedMessage): boolean {
    const { bytes, staged } = message;
    if (bytes.length > this.shortBytes || staged !== undefined) return this.sendChain(message);
    if (this.queue.isFull?.()) return false;
    const cell = this.#cells.allocate();
    if (cell === NULL) return this.sendChain(message);
    const address = this.#cells.address(cell);
    this.#memory.int32[address + VALUE] = bytes.length;
    this.#memory.bytes.set(bytes as Uint8Array, 4 * (address + EXTRA));
    if (this.queue.enqueue(cell)) return true;
    this.#cells.release(cell);
    return false;
  }

  /** The budget is lowered before the take, so that a receiver that stops keeps none of it. */
  readonly #beforeTake = (word: number): void => {
    // A stale word may be anything that a queue's node has held.
    const stale = word >= 0 || !this.store.contains(~word);
    this.#refund(stale ? 0 : this.store.lengthOf(~word));
  };

  /** Takes `length` off the budget, in place of what an attempt that failed took off. */
  #refund(length: number): void {
    if (length === this.#refunded) return;
    const { budget } = this.store;
    budget.refund(length);
    budget.charge(this.#refunded);
    this.#refunded = length;
  }

  #readChain(first: number): T {
    const { store } = this;
    const length = store.checkLength(store.lengthOf(first));
    this.#refund(length);
    this.#refunded = 0;
    return store.consume(first, length, this.reader);
  }
}
