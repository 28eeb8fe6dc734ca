/**
 * One object's reading of one subscription. `ring.ts` has the rules.
 *
 * The cursor in shared memory decides who gets a message, so several objects may take turns. They have
 * a *tally* in common, `{ position, missed, joined }`: the cursor with its high bits, which may lag; the
 * messages lost; and for a lossless subscription the position before which a loss is only of history.
 */

import { damaged, type Memory, NULL } from "../../memory/memory.ts";
import { COUNT_MASK } from "../../queues/contract.ts";
import { FLAGS, FULL, LAP } from "../mpmc/slot_ring.ts";
import { OutOfClones, ReceivingEnd } from "../transport.ts";
import { cursorOf, type Cursors, type Seat } from "./cursors.ts";
import type { BroadcastRing, Storage } from "./ring.ts";

const [POSITION, MISSED, JOINED] = [0, 1, 2];
export const TALLY_BYTES = 24;
/** How often one receive tries for the oldest message. */
const PATIENCE = 6;

/** A subscription, as its handle has it. */
export interface Membership extends Seat {
  readonly lossless: boolean;
  readonly tally: SharedArrayBuffer;
}

/** Returns `undefined` if the table of its kind is full. */
export function join(broadcast: BroadcastRing<unknown>, lossless: boolean): Membership | undefined {
  const cursors = lossless ? broadcast.lossless : broadcast.ordinary;
  const tally = new SharedArrayBuffer(TALLY_BYTES);
  const early = broadcast.start().position;
  const seat = cursors.add(early);
  if (seat === undefined) return undefined;
  if (lossless) broadcast.outdateLooks();
  const { position, sent } = broadcast.start();
  cursors.move(seat, cursorOf(seat.id, early), cursorOf(seat.id, position));
  new Float64Array(tally).set([position, 0, lossless ? sent : 0]);
  broadcast.trim();
  return { ...seat, lossless, tally };
}

export class Subscriber<T> extends ReceivingEnd<T> {
  declare private readonly broadcast: BroadcastRing<T>;
  declare private readonly storage: Storage<T>;
  declare private readonly memory: Memory;
  declare private readonly cursors: Cursors;
  declare private readonly seat: Seat;
  declare private readonly tally: Float64Array;
  declare private readonly lastSlot: number;
  /** The next message: its slot, and the tag that this has while the message is there. */
  #slot = 0;
  #tag = 0;
  /** The cursor that this object expects, its position, and how many lost messages follow that. */
  #cursor = 0;
  #position = 0;
  #lost = 0;
  /** Whether all those are known. */
  #isPlaced = false;

  constructor(broadcast: BroadcastRing<T>, { index, id, lossless, tally }: Membership) {
    super(broadcast.capacity);
    this.broadcast = broadcast;
    this.storage = broadcast.storage;
    this.memory = broadcast.ring.memory;
    this.cursors = lossless ? broadcast.lossless : broadcast.ordinary;
    this.seat = { index, id };
    this.tally = new Float64Array(tally);
    this.lastSlot = broadcast.ring.slots + 2 * (broadcast.capacity - 1);
  }

  get missed(): number {
    return this.tally[MISSED];
  }

  get hasEnded(): boolean {
    return !this.cursors.has(this.seat);
  }

  end(): void {
    this.cursors.remove(this.seat);
    this.broadcast.trim();
  }

  /** For a sealed ring: whether nothing is left for it. */
  isAtEnd(): boolean {
    return this.outstanding(this.countIn()) === 0;
  }

  countIn(): number {
    return this.broadcast.countIn();
  }

  /** What it has lost is as good as taken. */
  countOut(): number {
    const { broadcast } = this;
    const sent = broadcast.sent();
    const head = broadcast.headPosition(broadcast.ring.head.locate(), sent);
    return Math.max(head, this.#readPosition() ?? sent) & COUNT_MASK;
  }

  override takeLead(): number {
    return this.broadcast.takeLead();
  }

  receive(): T | undefined {
    const { int32 } = this.memory;
    const { cells, lengthBits, reader, blocks } = this.storage;
    reader.checkIdle();
    for (
      let missedSlot = 0, missedTag = 0, attempts = 0;
      this.#isPlaced || this.#place(attempts++);
      this.#isPlaced = false
    ) {
      const slot = this.#slot;
      const tag = Atomics.load(int32, slot + 1);
      const ahead = (tag & ~FLAGS) - this.#tag | 0;
      if (ahead === -FULL || ahead === -LAP) { // The slot is the tail.
        if (this.#lost === 0 || this.#moveCursor(0)) return undefined;
        continue;
      }
      if (ahead !== 0) {
        // The head has passed this message, and so cannot lead to it again.
        if (slot === missedSlot && this.#tag === missedTag) throw damaged("a ring's tag is wrong");
        missedSlot = slot;
        missedTag = this.#tag;
        continue;
      }
      const word = int32[slot];
      let value: T | undefined;
      if (word < 0) value = this.#receiveStored(tag);
      else {
        const length = word & (1 << lengthBits) - 1;
        const offset = cells.offset(word >> lengthBits, length);
        const copy = reader.copy(cells.spanOf(length), offset, length);
        if (!this.#confirm(word, tag)) continue;
        if (blocks !== undefined) value = this.#takeWithBlocks(() => reader.finish(copy, length));
        else if (this.#moveCursor(1)) return reader.finish(copy, length);
      }
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** What is read before the copy is confirmed by a load, and so is read atomically. */
  #receiveStored(tag: number): T | undefined {
    const { store, reader, blocks } = this.storage;
    const first = ~Atomics.load(this.memory.int32, this.#slot);
    if (first < 0) return undefined;
    const length = store.lengthOf(first);
    if (!this.#isThere()) return undefined;
    const target = reader.target(store.checkLength(length));
    const isWhole = store.copy(first, length, target, () => this.#isThere()) !== NULL;
    if (!isWhole || !this.#confirm(~first, tag)) return undefined;
    const decode = (): T => reader.decodeCopy(target, length);
    if (blocks !== undefined) return this.#takeWithBlocks(decode);
    return this.#moveCursor(1) ? decode() : undefined;
  }

  /** The message keeps its blocks only until the cursor has passed it, so they are cloned first. */
  #takeWithBlocks(decode: () => T): T | undefined {
    const blocks = this.storage.blocks!;
    let value: T;
    try {
      value = blocks.sharing(decode);
    } catch (error) {
      blocks.closeArrivals();
      const { cause } = error as Error;
      if (cause instanceof OutOfClones) throw cause; // The message stays.
      if (!this.#isThere() || !this.#moveCursor(1)) return undefined;
      throw error;
    }
    const arrivals = blocks.takeArrivals();
    if (this.#moveCursor(1)) return value;
    for (const block of arrivals ?? []) block.close();
    return undefined;
  }

  #isThere(): boolean {
    return (this.memory.loadTag(this.#slot) & ~FLAGS) === this.#tag;
  }

  /** A load would not do: the plain reads of the copy could pass it. A mark is no reason to copy again. */
  #confirm(word: number, tag: number): boolean {
    const { memory } = this;
    while (!memory.compareAndSetTag(this.#slot, word, tag, tag)) {
      tag = memory.loadTag(this.#slot);
      if ((tag & ~FLAGS) !== this.#tag) return false;
    }
    return true;
  }

  /** Passes the lost messages, and `count` more. Linearization point. */
  #moveCursor(count: 0 | 1): boolean {
    const { tally } = this;
    const lost = this.#lost;
    const next = this.#cursor + 2 * (lost + count) | 0;
    if (!this.cursors.move(this.seat, this.#cursor, next)) return false;
    this.#cursor = next;
    const position = this.#position += lost + count;
    tally[POSITION] = position;
    if (lost > 0) tally[MISSED] += Math.max(0, Math.min(lost, position - count - tally[JOINED]));
    this.#lost = 0;
    if (count === 1 && (this.#slot += 2) > this.lastSlot) {
      this.#slot = this.broadcast.ring.slots;
      this.#tag = this.#tag + LAP | 0;
    }
    this.broadcast.trim();
    return true;
  }

  /** The tally is read first, so it is not ahead of the cursor. */
  #readPosition(): number | undefined {
    return this.cursors.read(this.seat, this.tally[POSITION]);
  }

  /**
   * Finds the next message that is kept. Returns false if the subscription has ended. The oldest is the
   * next to be overwritten, so a reader that loses that race again and again starts further on.
   */
  #place(attempts: number): boolean {
    const { broadcast, capacity } = this;
    const position = this.#readPosition();
    if (position === undefined) return false;
    const { head, slots } = broadcast.ring;
    const sent = broadcast.sent();
    const tag = head.locate();
    const oldest = broadcast.headPosition(tag, sent);
    const behind = oldest - position;
    if (!(-behind <= capacity)) throw damaged("a subscription is ahead of its broadcast");
    const isOutrun = attempts >= PATIENCE && behind > 0 && this.cursors === broadcast.ordinary;
    const skipped = isOutrun ? Math.max(0, Math.min(2 ** attempts, sent - oldest - 1)) : 0;
    const index = head.index + Math.max(skipped, -behind) | 0;
    this.#slot = slots + 2 * (index % capacity);
    this.#tag = (tag & -LAP) + (index / capacity | 0) * LAP + FULL | 0;
    this.#position = position;
    this.#cursor = cursorOf(this.seat.id, position);
    this.#lost = Math.max(0, behind) + skipped;
    return this.#isPlaced = true;
  }
}
