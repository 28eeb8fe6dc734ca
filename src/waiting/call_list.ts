/**
 * One object's pending async calls of one kind. They are retried in call order, and only the first
 * is ever tried, so the list waits as one waiter however long it is.
 */

import type { EventCount } from "./event_count.ts";
import { EventTicket } from "./event_ticket.ts";
import { List } from "./list.ts";
import type { Entry, Queue } from "./pending_call.ts";
import { KEPT_ALIVE, POLLED } from "./scheduler.ts";
import { gapFor } from "./spin.ts";
import type { Throttle } from "./throttle.ts";
import { Waiter, type Work } from "./waiter.ts";

export type Purpose = "send" | "receive" | "flush";

/** The object that a list belongs to. */
export interface Owner {
  /** What `gapFor` takes as the capacity. */
  takeLead(): number;
  keepsAlive: boolean;
  /** Its lists, which have to hear when `keepsAlive` changes. */
  readonly lists: CallList[];
}

/** Says whether an object's pending calls keep the process alive. */
export function keepAlive(owner: Owner, keepsAlive: boolean): void {
  owner.keepsAlive = keepsAlive;
  for (const { waiter } of owner.lists) waiter.review();
}

export class CallList implements Queue, Work {
  pending = false;
  declare readonly inBackground: boolean;
  declare readonly throttle: Throttle | undefined;
  #ticket: EventTicket | undefined;
  #waiter: Waiter | undefined;
  readonly #events: EventCount;
  readonly #owner: Owner;
  readonly #purpose: Purpose;
  readonly #entries = new List<Entry>();

  constructor(events: EventCount, purpose: Purpose, owner: Owner, throttle?: Throttle) {
    this.#events = events;
    this.inBackground = purpose === "send";
    this.throttle = throttle;
    this.#owner = owner;
    this.#purpose = purpose;
    owner.lists.push(this);
  }

  /** These two are made on first use, since many lists never have a call. */
  get ticket(): EventTicket {
    return this.#ticket ??= new EventTicket(this.#events, this.#purpose !== "flush");
  }

  get waiter(): Waiter {
    return this.#waiter ??= new Waiter(this);
  }

  get need(): number {
    return this.#owner.keepsAlive ? KEPT_ALIVE : POLLED;
  }

  /** Whether the first call is being tried, further up the stack. */
  get attempting(): boolean {
    return this.#entries.first?.call.attempting ?? false;
  }

  link(entry: Entry): void {
    entry.linked = this.pending = true;
    this.#entries.push(entry);
  }

  unlink(entry: Entry): void {
    if (!entry.linked) return;
    entry.linked = false;
    this.#entries.remove(entry);
    if (this.#entries.first !== undefined) return;
    this.pending = false;
    this.waiter.stop();
  }

  /** Finishes the calls that can be finished now. Returns whether none is left. */
  advance(): boolean {
    const entries = this.#entries;
    while (entries.first?.call.attempt(entries.first));
    return !this.pending;
  }

  /** Lets calls that only wait for a turn go ahead now. */
  hurry(): void {
    if (this.#waiter?.yielding) this.advance();
  }

  /** The next message may be smaller, and fit. It is not tried at once: it may be aborted next. */
  retrySoon(): void {
    if (this.inBackground && this.pending) this.waiter.soon();
  }

  wait(yieldFirst: boolean): void {
    this.waiter.start(yieldFirst);
  }

  attempt(): boolean {
    const first = this.#entries.first;
    this.advance();
    return this.#entries.first !== first;
  }

  gap(): number {
    return gapFor(this.#owner.takeLead(), this.#purpose === "receive");
  }

  mayPark(): boolean {
    return !this.attempt();
  }
}
