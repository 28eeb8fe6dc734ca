/** The waiter's side of an event count. */

import type { Mark } from "../memory/memory.ts";
import { waitAsync } from "../runtime/host.ts";
import type { EventCount } from "./event_count.ts";
import { NO_ADDRESS, Ticket } from "./ticket.ts";

export class EventTicket extends Ticket {
  /** Its count of broadcasts, if it has found every slot taken. */
  broadcasts: number | undefined;
  readonly #events: EventCount;
  readonly #exclusive: boolean;
  readonly #mark: Mark = { address: NO_ADDRESS, value: 0 };
  /** The slot that it had last. It keeps to that, and so to its rank among the waiters. */
  #slot = NO_ADDRESS;
  #passedOn = false;
  #overflow: Overflow | undefined;

  /** `exclusive` says that any other such waiter would do as well. */
  constructor(events: EventCount, exclusive: boolean) {
    super(events.int32, events.wakeWords);
    this.#events = events;
    this.#exclusive = exclusive && events.hasSlots;
  }

  override get quiet(): boolean {
    const { address, value } = this.#mark;
    return this.held && address !== NO_ADDRESS && this.int32[address] === value;
  }

  enter(onWakeWord: boolean): void {
    const events = this.#events;
    // One that has to wait although the condition holds, as for the byte budget, is not like others.
    const wantsSlot = this.#exclusive && !(this.#passedOn && events.subject.holds());
    const inSlot = wantsSlot && events.takeSlot(this, this.#slot, onWakeWord);
    this.broadcasts = wantsSlot && !inSlot ? events.broadcasts : undefined;
    if (inSlot) this.#slot = this.address;
    else this.value = Atomics.load(this.int32, this.address = events.epoch);
    events.announce(inSlot, onWakeWord, this.#mark);
  }

  subscribe(): void {
    this.#events.announce(false, true);
  }

  override renew(): boolean {
    if (this.held) this.#events.announce(this.address === this.#slot, false, this.#mark);
    return this.#overflow !== undefined || super.renew();
  }

  override listen(onWake: () => void): void {
    if (this.broadcasts === undefined) super.listen(onWake);
    else (this.#overflow = Overflow.of(this.#events)).add(this, onWake);
  }

  /** An overflow keeps no wake-up from other threads, and goes on listening. */
  override cancel(): void {
    if (this.#overflow === undefined) this.leave();
  }

  leave(): void {
    const { address, listening } = this;
    if (address === NO_ADDRESS) return;
    this.address = NO_ADDRESS;
    this.#overflow?.delete(this);
    this.#overflow = undefined;
    const inSlot = address === this.#slot;
    this.#passedOn = inSlot && this.#events.leaveSlot(address, this.value, listening);
    if (!inSlot && listening) Atomics.notify(this.int32, address);
  }
}

/** By the name of the event count. */
const overflows = new Map<string, Overflow>();

/**
 * A thread's async waiters that have found no slot in one event count. They listen as one, and are
 * served in order while the condition holds, so that a message costs the same however many they are.
 */
class Overflow {
  readonly #events: EventCount;
  readonly #members = new Map<EventTicket, () => void>();
  #listening = false;

  private constructor(events: EventCount) {
    this.#events = events;
  }

  static of(events: EventCount): Overflow {
    const { name } = events;
    if (!overflows.has(name)) overflows.set(name, new Overflow(events));
    return overflows.get(name)!;
  }

  add(ticket: EventTicket, onWake: () => void): void {
    this.#members.set(ticket, onWake);
    if (!this.#listening) this.#listen(ticket.value);
  }

  delete(ticket: EventTicket): void {
    if (!this.#members.delete(ticket) || this.#members.size > 0) return;
    this.#end();
    Atomics.notify(this.#events.int32, this.#events.epoch);
  }

  #end(): void {
    const { name } = this.#events;
    if (overflows.get(name) === this) overflows.delete(name);
  }

  #listen(value: number): void {
    this.#listening = true;
    waitAsync(this.#events.int32, this.#events.epoch, value).then(() => this.#serve());
  }

  #serve(): void {
    const [events, members] = [this.#events, this.#members];
    const value = Atomics.load(events.int32, events.epoch);
    if (members.size > 0) events.announce(false, false);
    const { broadcasts } = events;
    let left = members.size; // One that has to wait again comes back at the end.
    for (const [ticket, onWake] of members) {
      if (left-- === 0 || ticket.broadcasts === broadcasts && !events.subject.holds()) break;
      members.delete(ticket);
      onWake();
    }
    if (members.size > 0) this.#listen(value);
    else this.#end();
  }
}
