/**
 * The ring of a broadcast. Any number of senders and subscriptions; lock-free, with one order for all.
 *
 * It is the ring of `"mpmc"` with readers that take nothing. A message's *position* counts the messages
 * before it, and its *number* is that modulo 2^29. The tail is the next position, and the head the oldest
 * that is kept. A send into a full ring replaces the head's message in the one CAS that publishes its own.
 * A subscription copies a message, confirms the copy with a CAS that leaves the slot's tag as it is,
 * and then moves its own cursor (`subscriber.ts`).
 *
 * Layout, beside that of `"mpmc"`: `{ version, era }`, and a table of cursors for each kind of
 * subscription (`cursors.ts`). `era` has the high bits of the tail's position.
 *
 * Invariants:
 * - A message is overwritten or dropped only when every lossless cursor has passed it, unless by `clear`.
 * - It is *trimmed*, for its blocks' sake, only when every cursor has passed it and it is no history.
 *
 * Whoever looks through the cursors reads the tail first, and drops nothing from there on by what it has
 * found. A subscriber takes its entry first, and then reads the tail to learn where it begins. So a look
 * that has missed the entry harms no message that the subscriber is owed. A sender keeps what it has found
 * until it has used that up or `version` has changed, and never looks at ordinary subscriptions.
 */

import type { Reader } from "../../codecs/reader.ts";
import type { Mark } from "../../memory/memory.ts";
import { COUNT_MASK } from "../../queues/contract.ts";
import type { Cells } from "../cells.ts";
import type { EncodedMessage } from "../unsent.ts";
import type { LongStore } from "../long_store.ts";
import { MpmcMessages } from "../mpmc/messages.ts";
import { canTake, End, FULL, isSealed } from "../mpmc/slot_ring.ts";
import type { Blocks, Parts, Unsent } from "../transport.ts";
import { Cursors, lead } from "./cursors.ts";

/** So the head is never more than an era behind. */
export const MAX_BROADCAST_CAPACITY = 2 ** 23;
const ERA_SENDS = 2 ** 24;
const [VERSION, ERA] = [0, 1];

/** What a subscription needs to copy a message out. */
export interface Storage<T> {
  readonly cells: Cells;
  readonly lengthBits: number;
  readonly store: LongStore;
  readonly reader: Reader<T>;
  readonly blocks: Blocks | undefined;
}

export class BroadcastRing<T> extends MpmcMessages<T> {
  readonly lossless: Cursors;
  readonly ordinary: Cursors;
  readonly storage: Storage<T>;
  readonly history: number;
  declare private readonly words: number;
  /** The tail's own `End` may be in the middle of a send. */
  readonly #tail: End;
  /** Every lossless cursor had reached this number, at that version. */
  #passed = 0;
  #version = -1;

  constructor(parts: Parts<T>, history: number) {
    super(parts);
    const { layout, room, blocks } = parts;
    const { cells, lengthBits, store, reader } = this;
    this.words = layout.take();
    this.lossless = new Cursors(layout, room);
    this.ordinary = new Cursors(layout, room);
    this.storage = { cells, lengthBits, store, reader, blocks };
    this.history = history;
    this.#tail = new End(layout.memory.int32, this.ring.slots, this.capacity, FULL);
    this.chains.overwriteIf(this.#mayDrop);
  }

  /** The tail's position. Whoever may drop a message calls it, which keeps `era` up to date. */
  readonly sent = (): number => {
    const { int32 } = this.shared;
    const era = Atomics.load(int32, this.words + ERA);
    const sent = era * ERA_SENDS + (this.#tail.count() - era * ERA_SENDS & COUNT_MASK);
    const next = Math.floor(sent / ERA_SENDS);
    if (next !== era && Atomics.compareExchange(int32, this.words + ERA, era, next) === era) {
      this.outdateLooks(); // A number that an idle sender has kept would come round again.
    }
    return sent;
  };

  /** The position of the head, which is at the slot of `ring.head` and has `tag` there. */
  headPosition(tag: number, sentBefore: number): number {
    return sentBefore + lead(this.ring.head.numberOf(tag), sentBefore);
  }

  /** Where a subscription that is made now begins. */
  start(): { position: number; sent: number } {
    const sent = this.sent();
    const head = this.headPosition(this.ring.head.locate(), sent);
    return { position: Math.max(sent - this.history, head), sent };
  }

  /** Makes every sender look through the lossless cursors again. */
  outdateLooks(): void {
    Atomics.add(this.shared.int32, this.words + VERSION, 1);
  }

  /** What senders wait for is the slowest lossless subscription. */
  override countOut(): number {
    const sent = this.sent();
    return sent - Math.min(this.lossless.lag(sent, 0), this.capacity) & COUNT_MASK;
  }

  override watch(count: "in" | "out", mark?: Mark): void {
    if (count === "in") this.ring.watch(count, mark);
    else this.lossless.watchSlowest(this.sent);
  }

  /** The usual send of `"mpmc"` expects an empty slot. */
  override offer(value: T): Unsent | undefined {
    return this.offerOther(value, undefined);
  }

  /** A message that may have blocks always comes this way. */
  override resend(message: EncodedMessage): boolean {
    if (!super.resend(message)) return false;
    this.trim();
    return true;
  }

  /** Drops the messages that nobody can receive any more, if they may have blocks. */
  trim(): void {
    if (this.storage.blocks === undefined) return;
    const needed = this.#firstNeeded(this.sent());
    while (this.chains.dropOldest((number) => lead(needed, number) > 0));
  }

  /** Drops all that it keeps now. Returns how many of those a subscription could have received. */
  clear(): number {
    const sent = this.sent();
    const needed = this.#firstNeeded(sent);
    let [count, last] = [0, 0];
    while (this.chains.dropOldest((number) => lead(sent, last = number) > 0)) {
      if (lead(last, needed) >= 0) count++;
    }
    return count;
  }

  protected override isFull(): boolean {
    const { tail } = this.ring;
    const tag = tail.locate();
    return isSealed(tag) || canTake(tag) && !this.#mayDrop(tail.numberOf(tag));
  }

  /** Nothing else makes room in the byte budget, or in the store. */
  protected override sendChain(message: EncodedMessage): boolean {
    const makeRoom = (): boolean => !this.isFull() && this.chains.dropOldest(this.#mayDrop);
    while (!this.store.budget.admits(message.bytes.length) && makeRoom());
    // Rivals may take the room and free it again. So it gives up only if none has sent meanwhile.
    for (let stuckAt = -1; !super.sendChain(message);) {
      const sent = this.sent();
      if (makeRoom()) continue;
      if (this.isFull() || this.sent() === stuckAt) return false;
      stuckAt = sent;
    }
    return true;
  }

  #firstNeeded(sent: number): number {
    const lag = this.ordinary.lag(sent, this.lossless.lag(sent, this.history));
    return sent - Math.min(lag, this.capacity);
  }

  /** A plain read of `version` sees every subscription that was made before the send began. */
  readonly #mayDrop = (number: number): boolean => {
    const { int32 } = this.shared;
    const isKnown = (this.#passed - 1 - number & COUNT_MASK) < this.capacity;
    if (isKnown && int32[this.words + VERSION] === this.#version) return true;
    this.#version = Atomics.load(int32, this.words + VERSION);
    this.#passed = this.countOut();
    return lead(this.#passed, number) > 0;
  };
}
