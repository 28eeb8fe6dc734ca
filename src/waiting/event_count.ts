/**
 * Something that threads wait for, such as a message or room for one.
 *
 * Layout: `flags` says who may be waiting, `epoch` counts wake-ups of those without a slot,
 * `broadcasts` and `name` serve those that find none, and each *slot* is `{ generation, where its waiter parks }`.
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
 * - It re-notifies: if the condition still holds a few milliseconds later, it wakes them all.
 *
 * A thread can still be killed between its progress and its signal. The scheduler's fallback poll is
 * there for that.
 */

import type { Layout } from "../memory/layout.ts";
import type { Mark } from "../memory/memory.ts";
import { eventLoop } from "../runtime/event_loop.ts";
import { scheduler } from "./scheduler.ts";
import { wake } from "./spin.ts";
import { NO_ADDRESS } from "./ticket.ts";
import { tuning } from "./tuning.ts";
import type { WakeWords } from "./wake_words.ts";

const [FLAGS, EPOCH, BROADCASTS, NAME, FIRST_SLOT] = [0, 1, 2, 3, 4];
const MAX_SLOTS = 60;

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

function nextGeneration(slot: number, place: number): number {
  return (slot | PLACE) + 1 + place & 0x3fffffff;
}

/** What an event count is about. */
export interface Subject {
  /** Whether a waiter could go on now. It may err towards true. */
  holds(): boolean;
  /** Asks that the next progress be signalled. It may set `mark` to a word which that will change. */
  watch(mark?: Mark): void;
}

export class EventCount {
  readonly int32: Int32Array;
  readonly wakeWords: WakeWords;
  readonly subject: Subject;
  readonly epoch: number;
  readonly #flags: number;
  /** The slots lie from here to `#end`. */
  readonly #first: number;
  readonly #end: number;
  /** When this object last woke one of several waiters, in which slot, and what it left there. */
  #wokeAt = -Infinity;
  #wokeSlot = NO_ADDRESS;
  #wokeValue = 0;

  /** Without `rivals`, as on a one-to-one channel, there are no slots and a signal is wait-free. */
  constructor(layout: Layout, wakeWords: WakeWords, subject: Subject, rivals: boolean) {
    const start = layout.take(4 * (FIRST_SLOT + (rivals ? MAX_SLOTS : 0)));
    this.int32 = layout.memory.int32;
    this.wakeWords = wakeWords;
    this.subject = subject;
    this.epoch = start + EPOCH;
    this.#flags = start + FLAGS;
    this.#first = start + FIRST_SLOT;
    this.#end = this.#first + (rivals ? Math.min(tuning.slots, MAX_SLOTS) : 0);
  }

  get hasSlots(): boolean {
    return this.#end > this.#first;
  }

  get broadcasts(): number {
    return Atomics.load(this.int32, this.#flags + BROADCASTS);
  }

  /** The same for every object over this memory, and for no other. It is given when first needed. */
  get name(): string {
    const address = this.#flags + NAME;
    if (Atomics.load(this.int32, address) === 0) this.#swap(address, 0, this.wakeWords.newName());
    return `${this.wakeWords.id} ${this.int32[address]}`;
  }

  /** Call this after any progress that a waiter may care about. */
  signal(): void {
    if (Atomics.load(this.int32, this.#flags) === 0) return;
    const flags = Atomics.exchange(this.int32, this.#flags, 0);
    this.#wakeRest(flags);
    if (flags & IN_SLOTS && this.#wakeOne()) scheduler.renotifyLater(this);
  }

  /** Wakes every waiter, for news that concerns them whether or not the condition holds. */
  broadcast(): void {
    if (this.hasSlots) Atomics.add(this.int32, this.#flags + BROADCASTS, 1);
    this.#wakeAll();
  }

  /** Wakes every waiter if some are parked in slots although they could go on. */
  renotify(): void {
    if (this.#nextTaken(this.#first) < this.#end && this.subject.holds()) this.#wakeAll();
  }

  /** Takes a slot, `last` if it can, and sets `ticket` to it. Returns false if all are taken. */
  takeSlot(ticket: Mark, last: number, onWakeWord: boolean): boolean {
    const place = onWakeWord ? WAKE_WORD + this.wakeWords.index : HERE;
    if (last !== NO_ADDRESS && this.#take(ticket, last, place)) return true;
    for (let address = this.#first; address < this.#end; address++) {
      if (this.#take(ticket, address, place)) return true;
    }
    return false;
  }

  /** Says that a waiter is in a slot, or else where it parks. */
  announce(inSlot: boolean, onWakeWord: boolean, mark?: Mark): void {
    const flag = inSlot ? IN_SLOTS : onWakeWord ? ON_WAKE_WORD << this.wakeWords.index : ON_EPOCH;
    Atomics.or(this.int32, this.#flags, flag);
    this.subject.watch(mark);
  }

  /** Gives a slot up. Returns whether its waiter had been woken, and has passed that on. */
  leaveSlot(address: number, value: number, listening: boolean): boolean {
    const woken = !this.#swap(address, value, nextGeneration(value, FREE));
    if (woken) this.#swap(address, nextGeneration(value, WOKEN), nextGeneration(value, FREE));
    if (listening) Atomics.notify(this.int32, address);
    const passesOn = woken && (Atomics.load(this.int32, this.#flags) & IN_SLOTS) !== 0 &&
      this.subject.holds();
    // The waiters on the epoch are left alone: they have had their wake-up, and would take slots again.
    if (passesOn && Atomics.and(this.int32, this.#flags, ~IN_SLOTS) & IN_SLOTS) this.#wakeOne();
    if (scheduler.willRenotify(this) && this.#nextTaken(this.#first) >= this.#end) {
      scheduler.cancelRenotify(this);
    }
    return passesOn;
  }

  #take(ticket: Mark, address: number, place: number): boolean {
    const slot = this.int32[address];
    const taken = nextGeneration(slot, place);
    if ((slot & PLACE) >= HERE || !this.#swap(address, slot, taken)) return false;
    ticket.address = address;
    ticket.value = taken;
    return true;
  }

  #swap(address: number, expected: number, next: number): boolean {
    return Atomics.compareExchange(this.int32, address, expected, next) === expected;
  }

  /** Plain reads are enough after an exchange of the flags, which a waiter sets after its slot. */
  #nextTaken(address: number): number {
    while (address < this.#end && (this.int32[address] & PLACE) < HERE) address++;
    return address;
  }

  /**
   * It wakes the first, so light traffic keeps to one thread, whose code and caches are warm. Returns
   * whether it has left waiters parked.
   */
  #wakeOne(): boolean {
    if (this.#nextTaken(this.#nextTaken(this.#first) + 1) >= this.#end) {
      this.#wakeSlots(MAX_SLOTS);
      return false;
    }
    // This comes first, so that the one who is woken sees all the progress that had no signal.
    this.announce(true, false);
    const time = eventLoop.realNow();
    const since = time - this.#wokeAt;
    if (since >= tuning.arrivalMs || Atomics.load(this.int32, this.#wokeSlot) !== this.#wokeValue) {
      this.#wakeSlots(since > tuning.quietMs ? 2 : 1);
      if (this.#wokeSlot !== NO_ADDRESS) this.#wokeAt = time;
    }
    return true;
  }

  #wakeAll(): void {
    // The slots are searched whatever the flags say: a signal may have cleared them for a moment.
    const flags = Atomics.exchange(this.int32, this.#flags, 0);
    this.#wakeSlots(MAX_SLOTS);
    this.#wakeRest(flags);
    scheduler.cancelRenotify(this);
  }

  #wakeSlots(count: number): void {
    for (let at = this.#first; count > 0 && (at = this.#nextTaken(at)) < this.#end; at++) {
      const slot = this.int32[at];
      const place = slot & PLACE;
      const woken = nextGeneration(slot, WOKEN);
      if (place < HERE || !this.#swap(at, slot, woken)) continue;
      const heard = place === HERE ? wake(this.int32, at) : this.wakeWords.wake(place - WAKE_WORD);
      if (!heard) continue;
      this.#wokeSlot = at;
      this.#wokeValue = woken;
      count--;
    }
  }

  #wakeRest(flags: number): void {
    if (flags & ON_EPOCH) {
      Atomics.add(this.int32, this.epoch, 1);
      wake(this.int32, this.epoch);
    }
    for (let words = flags / ON_WAKE_WORD & 0xfffffff; words !== 0; words &= words - 1) {
      this.wakeWords.wake(31 - Math.clz32(words & -words));
    }
  }
}
