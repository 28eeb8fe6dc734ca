/**
 * Stored messages in the slots of `"mpmc"`, and the dropping of messages, which may meet them.
 *
 * Layout: the word of a slot that holds one is the complement of its number. The message notes the
 * word that it displaced, which names the slot's cell, and the take puts that back. So a sender needs
 * no cell for it.
 */

import type { Reader } from "../../codecs/reader.ts";
import type { Encoded } from "../../codecs/scratch.ts";
import { damaged, NULL } from "../../memory/memory.ts";
import type { LongStore } from "../long_store.ts";
import type { Parts, Signal } from "../transport.ts";
import { DropCount } from "./drop_count.ts";
import { canFill, canTake, type End, isSealed, type SlotRing } from "./slot_ring.ts";

/** What {@link SlotChains.fill} returns if the ring is full or sealed. */
export const REFUSED = -1;

interface Stored {
  readonly first: number;
  readonly length: number;
  readonly displaced: number;
}

/** For messages that hold something besides their memory, which has to be let go when they are dropped. */
export interface Disposer {
  /** Copies the message in a cell, which may be torn. The result disposes of it if it was not. */
  copy(word: number): () => void;
  /** Disposes of a stored message that this thread owns, and releases it. */
  consume(first: number, length: number): void;
}

/** Whether the message that has `number` others before it, modulo 2^29, may be dropped. */
export type MayDrop = (number: number) => boolean;

export class SlotChains {
  readonly dropped: DropCount;
  readonly #ring: SlotRing;
  readonly #store: LongStore;
  readonly #room: Signal;
  readonly #disposer: Disposer | undefined;
  #mayOverwrite: MayDrop | undefined;

  constructor(parts: Parts<unknown>, ring: SlotRing, store: LongStore, disposer?: Disposer) {
    this.dropped = new DropCount(parts.layout);
    this.#ring = ring;
    this.#store = store;
    this.#room = parts.room;
    this.#disposer = disposer;
  }

  /** Makes every send a forced one, where the oldest message `mayDrop`. Nothing is counted then. */
  overwriteIf(mayDrop: MayDrop): void {
    this.#mayOverwrite = mayDrop;
  }

  /**
   * Puts `word`, a cell's or a stored message's, into the tail slot: with `force`, over the message
   * there. Returns the word that names the slot's cell, or {@link REFUSED}.
   */
  fill(word: number, force: boolean): number {
    const ring = this.#ring;
    const mayOverwrite = this.#mayOverwrite;
    force ||= mayOverwrite !== undefined;
    for (;;) {
      const tag = force ? ring.tail.locate() : ring.tail.locateToFill();
      if (force ? isSealed(tag) : !canFill(tag)) return REFUSED;
      if (canTake(tag) && mayOverwrite?.(ring.tail.numberOf(tag)) === false) return REFUSED;
      const seen = ring.tail.word();
      const stored = seen < 0 ? this.#storedAt(ring.tail, tag) : undefined;
      const old = stored?.displaced ?? seen;
      if (old < 0) continue;
      if (word < 0) this.#store.setNote(~word, old);
      if (stored !== undefined) {
        if (!this.#remove(stored, tag, word)) continue;
        this.#drop(stored);
        return old;
      }
      const dispose = canTake(tag) ? this.#disposer?.copy(seen) : undefined;
      if (!ring.fill(seen, tag, word)) continue;
      if (canTake(tag)) this.#countDrop();
      dispose?.();
      return old;
    }
  }

  /**
   * Receives the stored message at the head, or returns `undefined` if another thread took it first. A
   * chain is copied before it is taken, so that a receiver which dies meanwhile keeps no chunk.
   */
  take<T>(tag: number, reader: Reader<T>): T | undefined {
    const ring = this.#ring;
    const store = this.#store;
    const stored = this.#storedAt(ring.head, tag);
    if (stored === undefined) return undefined;
    const { first, length } = stored;
    if (store.isExtent(first)) {
      return this.#remove(stored, tag) ? store.consume(first, length, reader) : undefined;
    }
    const target = reader.target(length);
    const last = store.copy(first, length, target, () => ring.isUnchanged(ring.head, tag));
    if (last === NULL || !this.#remove(stored, tag)) return undefined;
    store.release(first, last);
    this.#room.signal(); // A sender may have found no chunks since the take.
    return reader.decodeCopy(target, length);
  }

  /** Stores and sends `message`, dropping as many others as the byte budget and the memory need. */
  force(message: Encoded): boolean {
    const store = this.#store;
    const isOpen = (): boolean => !isSealed(this.#ring.tail.locate());
    while (!store.budget.admits(message.length) && this.dropOldest(isOpen));
    let first: number;
    while ((first = store.write(message)) === NULL) if (!this.dropOldest(isOpen)) return false;
    const sent = this.fill(~first, true) !== REFUSED;
    if (sent) store.budget.charge(message.length);
    else store.release(first);
    return sent;
  }

  /** Returns the stored message in the slot at `end`, unless the slot no longer has `tag`. */
  #storedAt(end: End, tag: number): Stored | undefined {
    const first = ~this.#ring.loadWord(end);
    if (first < 0) return undefined;
    const store = this.#store;
    const length = store.lengthOf(first);
    const displaced = store.noteOf(first);
    if (!this.#ring.isUnchanged(end, tag)) return undefined;
    if (displaced < 0) throw damaged("a chain has displaced no cell");
    return { first, length: store.checkLength(length), displaced };
  }

  /** Takes a message out of its slot, or with `next` fills that again. It leaves the byte budget first. */
  #remove({ first, length, displaced }: Stored, tag: number, next?: number): boolean {
    const { budget } = this.#store;
    budget.refund(length);
    const removed = next === undefined
      ? this.#ring.takeAndPut(~first, tag, displaced)
      : this.#ring.fill(~first, tag, next);
    if (!removed) budget.charge(length);
    return removed;
  }

  #drop({ first, length }: Stored): void {
    if (this.#disposer === undefined) this.#store.release(first);
    else this.#disposer.consume(first, length);
    this.#room.signal();
    this.#countDrop();
  }

  #countDrop(): void {
    if (this.#mayOverwrite === undefined) this.dropped.increment();
  }

  /** Returns false if the ring is empty, or its oldest message may not be dropped. */
  dropOldest(mayDrop: MayDrop): boolean {
    const ring = this.#ring;
    for (;;) {
      const tag = ring.head.locate();
      if (!canTake(tag) || !mayDrop(ring.head.numberOf(tag))) return false;
      const word = ring.head.word();
      if (word < 0) {
        const stored = this.#storedAt(ring.head, tag);
        if (stored === undefined || !this.#remove(stored, tag)) continue;
        this.#drop(stored);
        return true;
      }
      const dispose = this.#disposer?.copy(word);
      if (!ring.take(word, tag)) continue;
      this.#countDrop();
      dispose?.();
      return true;
    }
  }
}
