/**
 * One object's pending async calls of one kind. They are retried in call order, and only the first
 * is ever tried, so the list waits as one waiter however long it is.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync } from "../runtime/host.ts";
import { type Backoff, LONG_PARK_MS } from "./backoff.ts";
import { addParked, type Owner, type Parked, removeParked } from "./backstop.ts";
import { type Condition, Ticket } from "./condition.ts";
import type { Entry, Queue } from "./pending_call.ts";
import { addSpinning, type Spinning } from "./spinner.ts";
import { SLEEP_MS, type Throttle } from "./throttle.ts";
import { afterDueTurn, noteIdle } from "./turn.ts";

export type Purpose = "send" | "receive" | "flush";

/** This thread's lists with pending sends. */
export const sendingLists: Set<WaiterList> = new Set();

const yieldingLists = new Set<WaiterList>();

/** Whether a call that blocks now would make this thread's async calls go on. */
export function mayAdvanceOthers(): boolean {
  return sendingLists.size + yieldingLists.size > 0;
}

/** For a thread that is about to block: calls that only wait for a turn would get none. */
export function hurryAll(): void {
  if (yieldingLists.size > 0) { for (const list of yieldingLists) list.advance(); }
}

const [IDLE, YIELDING, SLEEPING, SPINNING, PARKED] = [0, 1, 2, 3, 4];

export class WaiterList implements Queue, Spinning, Parked {
  /** Whether any call is pending. */
  busy = false;
  readonly condition: Condition;
  readonly backoff: Backoff;
  readonly owner: Owner;
  readonly #purpose: Purpose;
  readonly #throttle: Throttle | undefined;
  readonly #ticket = new Ticket();
  #first: Entry | undefined;
  #last: Entry | undefined;
  #state = IDLE;
  /** Whether a `waitAsync` has yet to call back. There is never a second, so none can pile up. */
  #listening = false;
  #parkedAt = 0;
  #retrying = false;

  constructor(
    condition: Condition,
    purpose: Purpose,
    backoff: Backoff,
    owner: Owner,
    throttle?: Throttle,
  ) {
    this.owner = owner;
    this.condition = condition;
    this.backoff = backoff;
    this.#purpose = purpose;
    this.#throttle = throttle;
  }

  get spinning(): boolean {
    return this.#state === SPINNING;
  }

  /** Whether the first call is being tried, further up the stack. */
  get attempting(): boolean {
    return this.#first?.call.attempting ?? false;
  }

  link(entry: Entry): void {
    entry.linked = true;
    entry.previous = this.#last;
    if (this.#last === undefined) this.#first = entry;
    else this.#last.next = entry;
    this.#last = entry;
    if (!this.busy && this.#purpose === "send") sendingLists.add(this);
    this.busy = true;
  }

  unlink(entry: Entry): void {
    if (!entry.linked) return;
    const { previous, next } = entry;
    entry.linked = false;
    entry.previous = entry.next = undefined;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    if (this.#first !== undefined) return;
    this.busy = false;
    if (this.#purpose === "send") sendingLists.delete(this);
    this.#stopWaiting();
  }

  /** Finishes the calls that can be finished now. Returns whether none is left. */
  advance(): boolean {
    while (this.#first?.call.attempt(this.#first));
    return !this.busy;
  }

  /** The next message may be smaller, and fit. It is not tried at once: it may be aborted next. */
  retrySoon(): void {
    if (this.#purpose !== "send" || !this.busy || this.#retrying) return;
    this.#retrying = true;
    afterMicrotasks(() => {
      this.#retrying = false;
      if (this.#state !== YIELDING) this.advance();
    });
  }

  /** Lets calls that only wait for a turn go ahead now. */
  hurry(): void {
    if (this.#state === YIELDING) this.advance();
  }

  attempt(): boolean {
    const first = this.#first;
    this.advance();
    return this.#first !== first;
  }

  wait(yieldFirst: boolean): void {
    if (this.#state !== IDLE || !this.busy) return;
    if (yieldFirst) {
      this.#state = YIELDING;
      yieldingLists.add(this);
      afterDueTurn(() => this.#resume(YIELDING));
    } else if (this.#throttle?.isDue()) {
      this.#sleep(this.#throttle);
    } else if (this.backoff.start(this.#purpose === "receive")) {
      this.#state = SPINNING;
      addSpinning(this);
    } else {
      this.park();
    }
  }

  park(): void {
    const ticket = this.#ticket;
    this.#state = PARKED;
    // The last wait has been ended, and this goes on when it calls back.
    if (!this.#listening && hasWaitAsync()) {
      this.condition.enter(ticket, this.#purpose !== "flush", false);
    }
    this.advance();
    if (this.#state !== PARKED) return;
    addParked(this);
    if (this.#listening || !ticket.held) return;
    this.#listening = true;
    this.#parkedAt = eventLoop.now();
    this.condition.listen(ticket).then(this.#onWake);
  }

  poll(): boolean {
    const ticket = this.#ticket;
    const unheard = this.#listening && !ticket.held || !hasWaitAsync();
    const woken = ticket.held && !this.condition.renew(ticket);
    const settled = this.attempt();
    if (this.#state === PARKED && (woken || !ticket.held)) {
      this.suspend();
      this.park();
    }
    return settled && unheard;
  }

  suspend(): void {
    this.condition.leave(this.#ticket, this.#listening);
  }

  readonly #onWake = (): void => {
    this.#listening = false;
    if (this.#ticket.held) {
      const time = eventLoop.now();
      this.backoff.parked(time - this.#parkedAt);
      if (time - this.#parkedAt >= LONG_PARK_MS) noteIdle(time);
    }
    this.#resume(PARKED);
  };

  #sleep(throttle: Throttle): void {
    let asleep = true;
    this.#state = SLEEPING;
    eventLoop.afterRealTime(SLEEP_MS, () => {
      if (!asleep) return;
      asleep = false;
      throttle.slept();
      this.#resume(SLEEPING);
    });
  }

  /** Goes on, if the list still waits in the way that has now ended. */
  #resume(from: number): void {
    if (this.#state !== from) return;
    if (this.advance() || this.#state !== from) return;
    this.#stopWaiting();
    this.wait(false);
  }

  #stopWaiting(): void {
    if (this.#state === PARKED) {
      this.suspend();
      removeParked(this);
    } else if (this.#state === YIELDING) {
      yieldingLists.delete(this);
    }
    this.#state = IDLE;
  }
}
