/**
 * Something that threads wait for, such as a message or room for one.
 *
 * Layout: `flags` says who may be waiting, `epoch` counts broadcasts, and each *slot* is
 * `{ generation, where its waiter parks }`.
 *
 * A waiter takes a ticket, sets a flag, checks again, and parks. Whoever makes progress reads the
 * flags afterwards. Either the check sees that progress, or the other thread sees the flag.
 *
 * Waiters that can stand in for each other take a slot each, and a signal wakes one of them. The
 * others, and those that find no slot, park on the epoch, and a signal wakes them all.
 *
 * The one that is woken owes the rest a wake-up, for signals may have been missed while the flags
 * were clear: when it leaves its slot, it signals again if the condition still holds. In case it
 * never gets there:
 * - A waker that finds nobody parked on a slot's word goes on to the next slot. That covers a dead
 *   thread, whose slot is free from then on.
 * - After a quiet time it wakes two, because no next signal may come to wake another.
 * - It follows up: if the condition still holds a few milliseconds later, it wakes them all.
 *
 * A thread can still be killed between its progress and its signal. That is why every waiter also
 * looks again after {@link MAX_PARK_MS}.
 */

import type { Layout } from "../memory/layout.ts";
import { eventLoop } from "../runtime/event_loop.ts";
import { waitAsync } from "../runtime/host.ts";
import { followUp } from "./follow_up.ts";
import { tuning } from "./tuning.ts";
import type { WakeWords } from "./wake_words.ts";

export const MAX_PARK_MS = 100;

const SLOTS = 62;

/** Flags. Each wake word has one of the bits from `ON_WAKE_WORD` on. */
const IN_SLOTS = 1;
const ON_EPOCH = 2;
const ON_WAKE_WORD = 4;

/** The low bits of a slot: 0 if it is free, `HERE`, or `WAKE_WORD` plus the number of one. */
const PLACE = 31;
const HERE = 1;
const WAKE_WORD = 2;

const NO_ADDRESS = -1;

function freed(slot: number): number {
  return (slot | PLACE) + 1 & 0x3fffffff;
}

/** One waiter's claim on a wake-up: a word, and the value that it has until then. */
export class Ticket {
  address = NO_ADDRESS;
  value = 0;
  flag = 0;

  get held(): boolean {
    return this.address !== NO_ADDRESS;
  }
}

/** What a condition is about. */
export interface Subject {
  /** Whether a waiter could go on now. It may err towards true. */
  holds(): boolean;
  /** Asks that the next progress be signalled. */
  watch(): void;
}

export class Condition {
  readonly wakeWords: WakeWords;
  readonly #subject: Subject;
  readonly #int32: Int32Array;
  readonly #flags: number;
  readonly #epoch: number;
  /** The slots lie between the epoch and this. */
  readonly #end: number;
  #wokeAt = -Infinity;

  /** Without `rivals`, as on a one-to-one channel, there are no slots and a signal is wait-free. */
  constructor(layout: Layout, wakeWords: WakeWords, subject: Subject, rivals: boolean) {
    const words = rivals ? 2 + SLOTS : 2;
    this.wakeWords = wakeWords;
    this.#subject = subject;
    this.#int32 = layout.memory.int32;
    this.#flags = layout.take(4 * words);
    this.#epoch = this.#flags + 1;
    this.#end = this.#flags + words;
  }

  /** Call this after any progress that a waiter may care about. */
  signal(): void {
    if (Atomics.load(this.#int32, this.#flags) !== 0) this.#wake();
  }

  /** Wakes every waiter. */
  broadcast(): void {
    // The slots are searched whatever the flags say: a signal may have cleared them for a moment.
    const flags = Atomics.exchange(this.#int32, this.#flags, 0);
    this.#wakeSlots(SLOTS);
    this.#wakeRest(flags);
  }

  /** Wakes every waiter if some are parked in slots although they could go on. */
  rescue(): void {
    if (this.#nextTaken(this.#epoch) < this.#end && this.#subject.holds()) this.broadcast();
  }

  /**
   * Announces a waiter, who must check once more before it parks, and {@link leave} in the end.
   * `exclusive` says that any other such waiter would do as well.
   */
  enter(ticket: Ticket, exclusive: boolean, onWakeWord: boolean): void {
    const index = onWakeWord ? this.wakeWords.index : 0;
    // One that has to wait although the condition holds, as for the byte budget, is not like others.
    const inSlot = exclusive && this.#epoch + 1 < this.#end && !this.#subject.holds() &&
      this.#takeSlot(ticket, onWakeWord ? WAKE_WORD + index : HERE);
    if (!inSlot) {
      ticket.address = this.#epoch;
      ticket.value = Atomics.load(this.#int32, this.#epoch);
    }
    ticket.flag = inSlot ? IN_SLOTS : onWakeWord ? ON_WAKE_WORD << index : ON_EPOCH;
    this.#announce(ticket.flag);
  }

  /** Announces the waiter again, in case a waker has died. Returns false if it has been woken. */
  renew(ticket: Ticket): boolean {
    this.#announce(ticket.flag);
    return Atomics.load(this.#int32, ticket.address) === ticket.value;
  }

  /** Blocks unless the ticket has been woken. Returns false after `ms`. */
  park(ticket: Ticket, ms: number): boolean {
    return Atomics.wait(this.#int32, ticket.address, ticket.value, ms) !== "timed-out";
  }

  /** The async {@link park}. It does not keep the process alive. */
  listen(ticket: Ticket): Promise<unknown> {
    return waitAsync(this.#int32, ticket.address, ticket.value);
  }

  /** Gives a ticket up, after the attempt that followed its wake-up, if any. */
  leave(ticket: Ticket, listening: boolean): void {
    const { address, value } = ticket;
    if (address === NO_ADDRESS) return;
    ticket.address = NO_ADDRESS;
    const woken = address !== this.#epoch && !this.#free(address, value);
    // Nothing else ends a `waitAsync`, which would hold its listener in memory.
    if (listening) Atomics.notify(this.#int32, address);
    if (woken && Atomics.load(this.#int32, this.#flags) & IN_SLOTS && this.#subject.holds()) {
      this.#wake();
    }
  }

  #announce(flag: number): void {
    Atomics.or(this.#int32, this.#flags, flag);
    this.#subject.watch();
  }

  /** It takes the first that is free, so light traffic keeps to one thread, whose caches are warm. */
  #takeSlot(ticket: Ticket, place: number): boolean {
    const int32 = this.#int32;
    for (let address = this.#epoch + 1; address < this.#end; address++) {
      const slot = int32[address];
      if (slot & PLACE || Atomics.compareExchange(int32, address, slot, slot | place) !== slot) {
        continue;
      }
      ticket.address = address;
      ticket.value = slot | place;
      return true;
    }
    return false;
  }

  #free(address: number, slot: number): boolean {
    return Atomics.compareExchange(this.#int32, address, slot, freed(slot)) === slot;
  }

  /** Plain reads are enough after an exchange of the flags, which a waiter sets after its slot. */
  #nextTaken(address: number): number {
    while (++address < this.#end && (this.#int32[address] & PLACE) === 0);
    return address;
  }

  #wake(): void {
    const flags = Atomics.exchange(this.#int32, this.#flags, 0);
    if (flags & IN_SLOTS) this.#wakeOne();
    this.#wakeRest(flags);
  }

  #wakeOne(): void {
    const first = this.#nextTaken(this.#epoch);
    if (this.#nextTaken(first) >= this.#end) return this.#wakeSlots(SLOTS);
    // This comes first, so that the one who is woken sees all the progress that had no signal.
    this.#announce(IN_SLOTS);
    const time = eventLoop.realNow();
    this.#wakeSlots(time - this.#wokeAt > tuning.quietMs ? 2 : 1);
    this.#wokeAt = time;
    followUp(this);
  }

  #wakeSlots(count: number): void {
    for (
      let address = this.#epoch;
      count > 0 && (address = this.#nextTaken(address)) < this.#end;
    ) {
      const slot = this.#int32[address];
      const place = slot & PLACE;
      if (place === 0 || !this.#free(address, slot)) continue;
      const heard = place === HERE
        ? Atomics.notify(this.#int32, address) > 0
        : this.wakeWords.wake(place - WAKE_WORD);
      if (heard) count--;
    }
  }

  #wakeRest(flags: number): void {
    if (flags & ON_EPOCH) {
      Atomics.add(this.#int32, this.#epoch, 1);
      Atomics.notify(this.#int32, this.#epoch);
    }
    for (let words = flags / ON_WAKE_WORD & 0xfffffff; words !== 0; words &= words - 1) {
      this.wakeWords.wake(31 - Math.clz32(words & -words));
    }
  }
}
