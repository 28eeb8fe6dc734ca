/**
 * `"mpmc"` for encoded messages. Nobody claims a slot and then writes to it, so a thread stopped at
 * any point blocks nobody. A short message goes in a cell (`cell_sender.ts`). A long one is
 * stored (`slot_chains.ts`), and so is a short one whose sender finds no cell.
 *
 * A receiver copies the head message out first and takes it afterwards, as in Michael and Scott's
 * queue. A failed CAS discards the copy, which may be torn. A receiver thus owns no shared memory.
 */

import type { Encoded, Span } from "../../codecs/scratch.ts";
import { NOWHERE, type Placer } from "../../codecs/writer.ts";
import type { Mark } from "../../memory/memory.ts";
import type { Fence } from "../../queues/contract.ts";
import type { Cells } from "../cells.ts";
import { Chained } from "../chained.ts";
import { EncodedMessage } from "../unsent.ts";
import type { Batch, Parts, Unsent } from "../transport.ts";
import { CellSender } from "./cell_sender.ts";
import { type Disposer, REFUSED, SlotChains } from "./slot_chains.ts";
import { canFill, canTake, type End, SlotRing } from "./slot_ring.ts";

export class MpmcMessages<T> extends Chained<T> implements Placer {
  declare readonly ring: SlotRing;
  declare private readonly head: End;
  declare private readonly sender: CellSender;
  declare protected readonly cells: Cells;
  declare protected readonly lengthBits: number;
  declare protected readonly chains: SlotChains;
  /** The length of the message that a codec is writing in place. */
  #placed = 0;

  constructor(parts: Parts<T>) {
    super(parts);
    this.ring = new SlotRing(parts);
    this.head = this.ring.head;
    this.chains = new SlotChains(parts, this.ring, this.store, this.#disposerFor(parts));
    this.sender = new CellSender(parts, this.ring.tail, this.chains);
    this.cells = this.sender.cells;
    this.lengthBits = this.sender.lengthBits;
  }

  countIn(): number {
    return this.ring.tail.count();
  }

  countOut(): number {
    return this.head.count();
  }

  override countDropped(): number {
    return this.chains.dropped.read();
  }

  override heldBytes(): number {
    return this.sender.heldBytes() + this.store.heldBytes();
  }

  override watch(count: "in" | "out", mark?: Mark): void {
    this.ring.watch(count, mark);
  }

  seal(): void {
    this.ring.seal();
  }

  get placed(): Span {
    return this.cells.spanOf(this.#placed);
  }

  place(length: number): number {
    if (length > this.shortBytes || !this.sender.enter()) return NOWHERE;
    this.cells.spanOf(length); // It may fail to grow.
    return this.sender.offset(this.#placed = length);
  }

  offer(value: T): Unsent | undefined {
    const { direct } = this.writer;
    if (direct === undefined || value === undefined) return this.offerOther(value, undefined);
    const bytes = direct.encode(value);
    const { length } = bytes;
    if (length <= this.shortBytes && this.sender.sendExpected(bytes, length)) return undefined;
    return this.offerOther(value, bytes);
  }

  /** One cache serves the whole batch, which leaves one atomic step for each message. */
  sendMany(batch: Batch<T>): Unsent | undefined {
    this.writer.checkIdle();
    const { items, end } = batch;
    try {
      for (; batch.at < end; batch.at++) {
        const { direct } = this.writer;
        const unusual = direct === undefined ? undefined : this.sender.sendRun(batch, direct);
        if (batch.at === end) break;
        const refused = this.#put(
          unusual === undefined
            ? this.writer.encode(items[batch.at], this)
            : this.writer.check(unusual),
        );
        if (refused !== undefined) return refused;
      }
    } finally {
      this.sender.leave();
    }
  }

  resend(message: EncodedMessage, force?: boolean): boolean {
    if (this.writer.busy) return false;
    const { bytes, staged } = message;
    try {
      if (force) return this.#force(bytes);
      if (bytes.length > this.shortBytes || staged !== undefined) return this.sendChain(message);
      if (this.isFull()) return false;
      if (this.sender.sendExpected(bytes, bytes.length)) return true;
      return this.sender.enter() ? this.sender.send(bytes, false) : this.#sendWithoutCell(message);
    } finally {
      this.sender.leave();
    }
  }

  override forceSend(value: T): boolean {
    this.writer.checkIdle();
    try {
      const bytes = this.writer.encode(value, this);
      return bytes === undefined ? this.sender.publish(this.#placed, true) : this.#force(bytes);
    } finally {
      this.sender.leave();
    }
  }

  /** It may keep a cache. */
  #force(bytes: Encoded): boolean {
    const short = bytes.length <= this.shortBytes && this.sender.enter();
    return short ? this.sender.send(bytes, true) : this.chains.force(bytes);
  }

  receive(fence: Fence | undefined): T | undefined {
    const { head, reader, lengthBits, cells } = this;
    reader.checkIdle();
    for (;;) {
      const tag = head.locateToTake();
      if (!canTake(tag) || fence?.revoked) return undefined;
      const word = head.word();
      if (word < 0) {
        const value = this.chains.take(tag, reader);
        if (value !== undefined) return value;
        continue;
      }
      const length = word & (1 << lengthBits) - 1;
      const copy = reader.copy(
        cells.spanOf(length),
        cells.offset(word >> lengthBits, length),
        length,
      );
      if (this.ring.take(word, tag)) return reader.finish(copy, length);
    }
  }

  protected isFull(): boolean {
    return !canFill(this.ring.tail.locateToFill());
  }

  protected publishChain(first: number): boolean {
    return this.chains.fill(~first, false) !== REFUSED;
  }

  /** `bytes` is the value's message, if it has been encoded. */
  protected offerOther(value: T, bytes: Encoded | undefined): Unsent | undefined {
    this.writer.checkIdle();
    try {
      return this.#put(
        bytes === undefined ? this.writer.encode(value, this) : this.writer.check(bytes),
      );
    } finally {
      this.sender.leave();
    }
  }

  /** Sends `bytes`, or else the message that was written in place. It may keep a cache. */
  #put(bytes: Encoded | undefined): Unsent | undefined {
    const { sender } = this;
    if (bytes === undefined) {
      const length = this.#placed;
      if (sender.publish(length, false)) return undefined;
      return new EncodedMessage(
        this,
        this.cells.spanOf(length).copy(sender.offset(length), length),
      );
    }
    if (bytes.length <= this.shortBytes && sender.enter()) {
      return sender.send(bytes, false) ? undefined : new EncodedMessage(this, bytes);
    }
    sender.leave();
    const message = new EncodedMessage(this, bytes);
    return this.#sendWithoutCell(message) ? undefined : message;
  }

  #sendWithoutCell(message: EncodedMessage): boolean {
    if (this.sendChain(message)) return true;
    // With the chunks gone, a short message has nothing but the caches that it has not tried.
    const { bytes, staged } = message;
    return bytes.length <= this.shortBytes && staged === undefined && !this.isFull() &&
      this.sender.enter(Infinity) && this.sender.send(bytes, false);
  }

  #disposerFor({ blocks }: Parts<T>): Disposer | undefined {
    const dispose = (decode: () => unknown): void => {
      try {
        decode();
      } catch { /* The forced send has happened, and nobody wants this message. */ }
      blocks!.closeArrivals();
    };
    return blocks && {
      copy: (word) => {
        const { cells, reader, lengthBits } = this;
        const length = word & (1 << lengthBits) - 1;
        const offset = cells.offset(word >> lengthBits, length);
        const copy = reader.copy(cells.spanOf(length), offset, length);
        return () => dispose(() => reader.finish(copy, length));
      },
      consume: (first, length) => dispose(() => this.store.consume(first, length, this.reader)),
    };
  }
}
