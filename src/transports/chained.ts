/** What the transports share whose long messages are chains of chunks. */

import type { Reader } from "../codecs/reader.ts";
import { Span } from "../codecs/scratch.ts";
import type { Writer } from "../codecs/writer.ts";
import type { Deferred } from "../memory/annex.ts";
import { NULL } from "../memory/memory.ts";
import { ChunkStore } from "./chunk_store.ts";
import { codingOf } from "./coding.ts";
import { HeldBytes, type Resender, wasSent } from "./held.ts";
import { type Parts, type Signal, Transport } from "./transport.ts";

export abstract class Chained<T> extends Transport<T> implements Resender {
  declare readonly shared: Span;
  declare protected readonly roomSignal: Signal;
  declare protected readonly shortBytes: number;
  declare protected readonly chunks: Deferred<ChunkStore>;
  declare protected readonly writer: Writer<T>;
  declare protected readonly reader: Reader<T>;

  constructor(parts: Parts<T>) {
    super(parts);
    const { annex, geometry, layout } = parts;
    this.shared = new Span(layout.memory);
    this.roomSignal = parts.room;
    this.shortBytes = geometry.shortBytes;
    this.chunks = annex.defer((layout) => new ChunkStore(layout, geometry));
    ({ writer: this.writer, reader: this.reader } = codingOf(parts));
  }

  abstract resend(message: HeldBytes): boolean;

  /** Whether a send would be refused for want of a place. It must be so at some moment of the call. */
  protected abstract isFull(): boolean;

  /** Sends a chain that this thread owns, or returns false if the transport is full or sealed. */
  protected abstract publishChain(first: number): boolean;

  send(value: T): boolean {
    return wasSent(this.offer(value));
  }

  hold(value: T): HeldBytes {
    return new HeldBytes(this, this.writer.encode(value, undefined)!);
  }

  /** Sends a message as a chain. It is copied only once there is room for it. */
  protected sendChain(message: HeldBytes): boolean {
    const chunks = this.chunks.get();
    if (!this.#isAdmitted(message) || this.isFull()) return false;
    const first = message.draft?.resume() || chunks.write(message.bytes);
    message.draft = undefined;
    if (first === NULL) return false;
    if (this.publishChain(first)) {
      chunks.budget.charge(message.bytes.length);
      return true;
    }
    message.draft = chunks.suspend(first);
    return false;
  }

  /** For the overdraft, see `byte_budget.ts`. */
  #isAdmitted(message: HeldBytes): boolean {
    const { budget } = this.chunks.get();
    if (budget.admits(message.bytes.length)) return true;
    if (message.mark !== undefined) {
      return this.outstanding(message.mark) === 0 && !budget.isOverdrawn();
    }
    message.mark = this.countIn();
    return false;
  }
}
