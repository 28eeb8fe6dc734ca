/** A dispatcher as a piece of work, which goes on from the event loop or inside a blocking call. */

import { eventLoop } from "../../runtime/event_loop.ts";
import { Blocker } from "../../waiting/blocking.ts";
import { KEPT_ALIVE, RENOTIFY_MS, scheduler, UNPOLLED } from "../../waiting/scheduler.ts";
import { Waiter, type Work } from "../../waiting/waiter.ts";
import { type PoolMemory, RECORD, ROOM } from "../protocol/memory.ts";
import { ParkTicket } from "../protocol/park_word.ts";
import type { Call } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";

/** In ticks: the pause between looks for each call that is under way, and the longest. */
const GAP_PER_CALL = 2;
const MAX_GAP = 256;

/** The pool, as its driver sees it. */
export interface Driven {
  /** Whether anybody waits for room, which makes every call an awaited one. */
  readonly waitsForRoom: boolean;
  /** Hears that calls may have ended. */
  onProgress(): void;
  /** In a blocking call, does what microtasks would. Returns whether that was anything. */
  runDeferred(): boolean;
  /** In a blocking call, does what timers would. Returns the milliseconds until it is next due. */
  runTimers(blocked: Call): number;
}

export class Driver implements Work {
  readonly inBackground = true;
  declare readonly ticket: ParkTicket;
  declare readonly waiter: Waiter;
  declare private readonly dispatcher: Dispatcher;
  declare private readonly pool: Driven;
  readonly #memory: PoolMemory;
  readonly #blocker: Blocker;
  #outputs = 0;

  constructor(dispatcher: Dispatcher, memory: PoolMemory, pool: Driven) {
    const newTicket = (): ParkTicket => new ParkTicket(memory.caller, () => this.#beforePark());
    this.dispatcher = dispatcher;
    this.pool = pool;
    this.ticket = newTicket();
    this.waiter = new Waiter(this);
    this.#blocker = new Blocker([newTicket()]);
    this.#memory = memory;
  }

  get pending(): boolean {
    return this.dispatcher.size > 0 || this.dispatcher.hasUnsent;
  }

  get need(): number {
    return this.#isAwaited() ? KEPT_ALIVE : UNPOLLED;
  }

  attempt(): boolean {
    const progress = this.dispatcher.collect();
    if (progress) this.pool.onProgress();
    if (!this.#isAwaited()) this.#rest();
    return progress;
  }

  gap(): number {
    const { size, unread, running, expectsPost } = this.dispatcher;
    if (expectsPost) return 0; // That comes by the event loop.
    // Those that are known to run may do so for long, and bring no stream of results.
    return size === unread ? 0 : Math.min(MAX_GAP, GAP_PER_CALL * Math.max(1, size - running));
  }

  mayPark(): boolean {
    return !this.attempt();
  }

  /** Blocks until `call` has settled. */
  block(call: Call): void {
    const { pool } = this;
    const blocker = this.#blocker;
    let dueAt = Infinity;
    this.waiter.soon(); // That puts it in the background, which the blocker advances.
    blocker.start("run", GAP_PER_CALL);
    try {
      for (let ms = RENOTIFY_MS; !call.settled;) {
        const parked = blocker.next(ms);
        if (call.settled) break;
        if (pool.runDeferred()) blocker.start("run", GAP_PER_CALL);
        // Only the traffic of other calls, or of a host function, keeps it from parking.
        else if (!parked && this.dispatcher.size === 1) continue;
        const time = eventLoop.realNow();
        if (dueAt === Infinity) dueAt = time + RENOTIFY_MS;
        if (parked || time >= dueAt) {
          ms = Math.max(0, pool.runTimers(call));
          dueAt = time + Math.min(ms, RENOTIFY_MS);
        }
      }
    } finally {
      blocker.finish();
    }
  }

  /** Returns the reasons to wake this thread. */
  #beforePark(): number {
    const { waker, backlogged, hasUnsent } = this.dispatcher;
    if (!this.#isAwaited() || !waker.mustRenotify) scheduler.cancelRenotify(waker);
    else if (!scheduler.willRenotify(waker)) scheduler.renotifyLater(waker);
    return backlogged.size > 0 || hasUnsent ? RECORD | ROOM : RECORD;
  }

  #rest(): void {
    scheduler.cancelRenotify(this.dispatcher.waker);
    // A result can overtake what its task has printed, which needs a whole turn of this event loop.
    if (this.#outputs === this.#memory.outputs) return;
    this.#outputs = this.#memory.outputs;
    eventLoop.afterTurn(() => eventLoop.afterTurn(() => {}));
  }

  #isAwaited(): boolean {
    const { size, unread } = this.dispatcher;
    return size > unread || size > 0 && this.pool.waitsForRoom;
  }
}
