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
 * were clear: when it leaves its slot, it signals again if the condition still holds. So a waker
 * need not wake another while the one that it has just woken is on its way. In case that one never
 * arrives:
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
import { endFollowUp, followUp, isFollowedUp } from "./follow_up.ts";
import { tuning } from "./tuning.ts";
import type { WakeWords } from "./wake_words.ts";

export const MAX_PARK_MS = 100;

const SLOTS = 62;

/** Flags. Each wake word has one of the bits from `ON_WAKE_WORD` on. */
const IN_SLOTS = 1;
const ON_EPOCH = 2;
const ON_WAKE_WORD = 4;

/**
 * The low bits of a slot: `FREE`; `WOKEN`, which is free too, but not yet left by its last waiter;
 * `HERE`; or `WAKE_WORD` plus the number of one.
 */
const PLACE = 31;
const [FREE, WOKEN, HERE, WAKE_WORD] = [0, 1, 2, 3];

const NO_ADDRESS = -1;

function nextGeneration(slot: number, place: number): number {
  return (slot | PLACE) + 1 + place & 0x3fffffff;
}

/** One waiter's claim on a wake-up: a word, and the value that it has until then. */
export class Ticket {
  address = NO_ADDRESS;
  value = 0;
  flag = 0;
  /** The slot that it had last. It keeps to that, and so to its rank among the waiters. */
  slot = NO_ADDRESS;
  /** Whether it passed its last wake-up on. */
  passedOn = false;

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
  /** When this object last woke one of several waiters, in which slot, and what it left there. */
  #wokeAt = -Infinity;
  #wokeSlot = NO_ADDRESS;
  #wokeValue = 0;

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
    if (Atomics.load(this.#int32, this.#flags) !== 0 && this.#wake()) followUp(this);
  }

  /** Wakes every waiter. */
  broadcast(): void {
    // The slots are searched whatever the flags say: a signal may have cleared them for a moment.
    const flags = Atomics.exchange(this.#int32, this.#flags, 0);
    this.#wakeSlots(SLOTS);
    this.#wakeRest(flags);
    endFollowUp(this);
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
    const inSlot = exclusive && !(ticket.passedOn && this.#subject.holds()) &&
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
    const woken = address !== this.#epoch &&
      !this.#swap(address, value, nextGeneration(value, FREE));
    if (woken) this.#swap(address, nextGeneration(value, WOKEN), nextGeneration(value, FREE));
    // Nothing else ends a `waitAsync`, which would hold its listener in memory.
    if (listening) Atomics.notify(this.#int32, address);
    ticket.passedOn = woken && (Atomics.load(this.#int32, this.#flags) & IN_SLOTS) !== 0 &&
      this.#subject.holds();
    // The waiters on the epoch are left alone: they have had their wake-up, and would take slots again.
    if (ticket.passedOn && Atomics.and(this.#int32, this.#flags, ~IN_SLOTS) & IN_SLOTS) {
      this.#wakeOne();
    }
    if (isFollowedUp(this) && this.#nextTaken(this.#epoch) >= this.#end) endFollowUp(this);
  }

  #announce(flag: number): void {
    Atomics.or(this.#int32, this.#flags, flag);
    this.#subject.watch();
  }

  #takeSlot(ticket: Ticket, place: number): boolean {
    if (ticket.slot !== NO_ADDRESS && this.#take(ticket, ticket.slot, place)) return true;
    for (let address = this.#epoch + 1; address < this.#end; address++) {
      if (this.#take(ticket, address, place)) return true;
    }
    return false;
  }

  #take(ticket: Ticket, address: number, place: number): boolean {
    const slot = this.#int32[address];
    const taken = nextGeneration(slot, place);
    if ((slot & PLACE) >= HERE || !this.#swap(address, slot, taken)) return false;
    ticket.address = ticket.slot = address;
    ticket.value = taken;
    return true;
  }

  #swap(address: number, expected: number, next: number): boolean {
    return Atomics.compareExchange(this.#int32, address, expected, next) === expected;
  }

  /** Plain reads are enough after an exchange of the flags, which a waiter sets after its slot. */
  #nextTaken(address: number): number {
    while (++address < this.#end && (this.#int32[address] & PLACE) < HERE);
    return address;
  }

  /** Returns whether it has left waiters parked. */
  #wake(): boolean {
    const flags = Atomics.exchange(this.#int32, this.#flags, 0);
    this.#wakeRest(flags);
    return (flags & IN_SLOTS) !== 0 && this.#wakeOne();
  }

  /** It wakes the first, so light traffic keeps to one thread, whose code and caches are warm. */
  #wakeOne(): boolean {
    if (this.#nextTaken(this.#nextTaken(this.#epoch)) >= this.#end) {
      this.#wakeSlots(SLOTS);
      return false;
    }
    // This comes first, so that the one who is woken sees all the progress that had no signal.
    this.#announce(IN_SLOTS);
    const time = eventLoop.realNow();
    const since = time - this.#wokeAt;
    if (
      since >= tuning.arrivalMs || Atomics.load(this.#int32, this.#wokeSlot) !== this.#wokeValue
    ) {
      this.#wakeSlots(since > tuning.quietMs ? 2 : 1);
      if (this.#wokeSlot !== NO_ADDRESS) this.#wokeAt = time;
    }
    return true;
  }

  #wakeSlots(count: number): void {
    for (
      let address = this.#epoch;
      count > 0 && (address = this.#nextTaken(address)) < this.#end;
    ) {
      const slot = this.#int32[address];
      const place = slot & PLACE;
      const woken = nextGeneration(slot, WOKEN);
      if (place < HERE || !this.#swap(address, slot, woken)) continue;
      const heard = place === HERE
        ? Atomics.notify(this.#int32, address) > 0
        : this.wakeWords.wake(place - WAKE_WORD);
      if (!heard) continue;
      this.#wokeSlot = address;
      this.#wokeValue = woken;
      count--;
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
