/**
 * Chains of chunks in the slots of `"mpmc"`, and the dropping of messages, which may meet them.
 *
 * Layout: the word of a slot that holds a chain is the complement of its first chunk. The chain notes
 * the word that it displaced, which names the slot's cell, and the take puts that back. So a sender
 * needs no cell for it.
 */

import type { Reader } from "../../codecs/reader.ts";
import type { Deferred } from "../../memory/annex.ts";
import { damaged, NULL } from "../../memory/memory.ts";
import type { ChunkStore } from "../chunk_store.ts";
import type { Parts, Signal } from "../transport.ts";
import { DropCount } from "./drop_count.ts";
import { canFill, canTake, type End, isSealed, type SlotRing } from "./slot_ring.ts";

/** What {@link SlotChains.fill} returns if the ring is full or sealed. */
export const REFUSED = -1;

interface Chain {
  readonly first: number;
  readonly length: number;
  readonly displaced: number;
}

export class SlotChains {
  readonly dropped: DropCount;
  readonly #ring: SlotRing;
  readonly #chunks: Deferred<ChunkStore>;
  readonly #room: Signal;

  constructor({ layout, room }: Parts<unknown>, ring: SlotRing, chunks: Deferred<ChunkStore>) {
    this.dropped = new DropCount(layout);
    this.#ring = ring;
    this.#chunks = chunks;
    this.#room = room;
  }

  /**
   * Puts `word`, a cell's or a chain's, into the tail slot: with `force`, over the message there.
   * Returns the word that names the slot's cell, or {@link REFUSED}.
   */
  fill(word: number, force: boolean): number {
    const ring = this.#ring;
    for (;;) {
      const tag = ring.tail.locateToFill();
      if (force ? isSealed(tag) : !canFill(tag)) return REFUSED;
      const seen = ring.tail.word();
      const chain = seen < 0 ? this.#chainAt(ring.tail, tag) : undefined;
      const old = chain?.displaced ?? seen;
      if (old < 0) continue;
      if (word < 0) this.#chunks.get().setNote(~word, old);
      if (!(chain ? this.#fillOver(chain, tag, word) : ring.fill(seen, tag, word))) continue;
      if (canTake(tag)) this.dropped.increment();
      return old;
    }
  }

  /** Receives the chain at the head, or returns `undefined` if another thread took it first. */
  take<T>(tag: number, reader: Reader<T>): T | undefined {
    const ring = this.#ring;
    const chain = this.#chainAt(ring.head, tag);
    if (chain === undefined) return undefined;
    const target = reader.target(chain.length);
    const isCurrent = (): boolean => ring.isUnchanged(ring.head, tag);
    const last = this.#chunks.get().read(chain.first, chain.length, target, isCurrent);
    if (last === NULL || !this.#takeFromHead(chain, tag, last)) return undefined;
    return reader.decodeCopy(target, chain.length);
  }

  /** Sends `bytes` as a chain, dropping as many messages as the byte budget and the chunks need. */
  force(bytes: Uint8Array): boolean {
    const chunks = this.#chunks.get();
    while (!chunks.budget.admits(bytes.length) && this.#dropOldest());
    let first: number;
    while ((first = chunks.write(bytes)) === NULL) if (!this.#dropOldest()) return false;
    const sent = this.fill(~first, true) !== REFUSED;
    if (sent) chunks.budget.charge(bytes.length);
    else chunks.release(first);
    return sent;
  }

  /** Returns the chain in the slot at `end`, unless the slot no longer has `tag`. */
  #chainAt(end: End, tag: number): Chain | undefined {
    const first = ~this.#ring.loadWord(end);
    if (first < 0) return undefined;
    const chunks = this.#chunks.get();
    const length = chunks.lengthOf(first);
    const displaced = chunks.noteOf(first);
    if (!this.#ring.isUnchanged(end, tag)) return undefined;
    if (displaced < 0) throw damaged("a chain has displaced no cell");
    return { first, length: chunks.checkLength(length), displaced };
  }

  /** Releases a chain if `swap` gets it out of its slot. It leaves the byte budget before that. */
  #remove({ first, length }: Chain, swap: () => boolean, last?: number): boolean {
    const chunks = this.#chunks.get();
    chunks.budget.refund(length);
    if (!swap()) {
      chunks.budget.charge(length);
      return false;
    }
    chunks.release(first, last);
    this.#room.signal(); // A sender may have found no chunks since the swap.
    return true;
  }

  #fillOver(chain: Chain, tag: number, word: number): boolean {
    return this.#remove(chain, () => this.#ring.fill(~chain.first, tag, word));
  }

  #takeFromHead(chain: Chain, tag: number, last?: number): boolean {
    return this.#remove(
      chain,
      () => this.#ring.takeAndPut(~chain.first, tag, chain.displaced),
      last,
    );
  }

  /** Returns false if the ring is empty or sealed. */
  #dropOldest(): boolean {
    const ring = this.#ring;
    while (!isSealed(ring.tail.locate())) {
      const tag = ring.head.locate();
      if (!canTake(tag)) return false;
      const word = ring.head.word();
      const chain = word < 0 ? this.#chainAt(ring.head, tag) : undefined;
      if (word < 0 ? chain && this.#takeFromHead(chain, tag) : ring.take(word, tag)) {
        this.dropped.increment();
        return true;
      }
    }
    return false;
  }
}
