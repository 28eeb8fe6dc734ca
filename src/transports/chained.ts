/** What the transports share whose long messages are in a `LongStore`. */

import type { Reader } from "../codecs/reader.ts";
import { Span } from "../codecs/scratch.ts";
import type { Writer } from "../codecs/writer.ts";
import { NULL } from "../memory/memory.ts";
import type { Fence } from "../queues/contract.ts";
import { codingOf } from "./coding.ts";
import { EncodedMessage, type Resender, wasSent } from "./unsent.ts";
import { LongStore } from "./long_store.ts";
import { LONG_LEAD, type Parts, type Signal, Transport } from "./transport.ts";

export abstract class Chained<T> extends Transport<T> implements Resender {
  declare readonly shared: Span;
  declare protected readonly roomSignal: Signal;
  declare protected readonly shortBytes: number;
  declare protected readonly store: LongStore;
  declare protected readonly writer: Writer<T>;
  declare protected readonly reader: Reader<T>;

  constructor(parts: Parts<T>) {
    super(parts);
    const { geometry, layout } = parts;
    this.shared = new Span(layout.memory);
    this.roomSignal = parts.room;
    this.shortBytes = geometry.shortBytes;
    ({ writer: this.writer, reader: this.reader } = codingOf(parts));
    this.store = new LongStore(parts);
  }

  abstract resend(message: EncodedMessage): boolean;

  /** Whether a send would be refused for want of a place. It must be so at some moment of the call. */
  protected abstract isFull(): boolean;

  /** Sends a stored message that this thread owns, or returns false if the transport is full or sealed. */
  protected abstract publishChain(first: number): boolean;

  send(value: T): boolean {
    return wasSent(this.offer(value));
  }

  hold(value: T): EncodedMessage {
    return new EncodedMessage(this, this.writer.encode(value, undefined)!);
  }

  override takeLead(): number {
    const { wasUsed } = this.store;
    this.store.wasUsed = false;
    return wasUsed ? Math.min(LONG_LEAD, this.capacity) : this.capacity;
  }

  override dropOldest(fence: Fence | undefined): boolean {
    return this.reader.skipping(() => this.receive(fence));
  }

  /** Sends a message by way of the store. It is copied only once there is room for it. */
  protected sendChain(message: EncodedMessage): boolean {
    const { store } = this;
    if (!this.#isAdmitted(message) || this.isFull()) return false;
    const first = message.staged?.resume() || store.write(message.bytes);
    message.staged = undefined;
    if (first === NULL) return false;
    if (this.publishChain(first)) {
      store.budget.charge(message.bytes.length);
      return true;
    }
    message.staged = store.stage(first);
    return false;
  }

  /** For the overdraft, see `byte_budget.ts`. */
  #isAdmitted(message: EncodedMessage): boolean {
    const { budget } = this.store;
    if (budget.admits(message.bytes.length)) return true;
    if (message.mark !== undefined) {
      return this.outstanding(message.mark) === 0 && !budget.isOverdrawn();
    }
    message.mark = this.countIn();
    return false;
  }
}
