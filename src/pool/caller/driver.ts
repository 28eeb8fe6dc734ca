/** A dispatcher as a piece of work, which goes on from the event loop or inside a blocking call. */

import { eventLoop } from "../../runtime/event_loop.ts";
import { Blocker } from "../../waiting/blocking.ts";
import { KEPT_ALIVE, RENOTIFY_MS, scheduler, UNPOLLED } from "../../waiting/scheduler.ts";
import { Waiter, type Work } from "../../waiting/waiter.ts";
import { CLAIM, type PoolMemory, RESULT } from "../protocol/memory.ts";
import { ParkTicket } from "../protocol/park_word.ts";
import type { Call } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";

/** In ticks: the pause between looks for each call that is under way, and the longest. */
const GAP_PER_CALL = 2;
const MAX_GAP = 256;

export class Driver implements Work {
  readonly inBackground = true;
  declare readonly ticket: ParkTicket;
  declare readonly waiter: Waiter;
  declare private readonly dispatcher: Dispatcher;
  readonly #memory: PoolMemory;
  readonly #blocker: Blocker;
  readonly #onProgress: () => void;
  readonly #waitsForRoom: () => boolean;
  #outputs = 0;

  /** `onProgress` hears that calls may have ended. `waitsForRoom` makes every call an awaited one. */
  constructor(
    dispatcher: Dispatcher,
    memory: PoolMemory,
    onProgress: () => void,
    waitsForRoom: () => boolean = () => false,
  ) {
    const newTicket = (): ParkTicket => new ParkTicket(memory.caller, () => this.#beforePark());
    this.dispatcher = dispatcher;
    this.ticket = newTicket();
    this.waiter = new Waiter(this);
    this.#blocker = new Blocker([newTicket()]);
    this.#memory = memory;
    this.#onProgress = onProgress;
    this.#waitsForRoom = waitsForRoom;
  }

  get pending(): boolean {
    return this.dispatcher.size > 0;
  }

  get need(): number {
    return this.#isAwaited() ? KEPT_ALIVE : UNPOLLED;
  }

  attempt(): boolean {
    const progress = this.dispatcher.collect();
    if (progress) this.#onProgress();
    if (!this.#isAwaited()) this.#rest();
    return progress;
  }

  gap(): number {
    const { size, unawaited } = this.dispatcher;
    return Math.min(MAX_GAP, GAP_PER_CALL * (size - unawaited));
  }

  mayPark(): boolean {
    return !this.attempt();
  }

  /** Blocks until `call` has settled. After each long wait, `check` does what timers would. */
  block(call: Call, check: () => void): void {
    const blocker = this.#blocker;
    const deadline = call.extras?.deadline ?? Infinity;
    let checkedAt: number | undefined;
    let ms = deadline === Infinity ? deadline : deadline - eventLoop.realNow();
    this.waiter.soon(); // That puts it in the background, which the blocker advances.
    blocker.start("run", GAP_PER_CALL);
    try {
      while (!call.settled) {
        const parked = blocker.next(Math.max(0, ms));
        if (call.settled || !parked && deadline === Infinity && this.dispatcher.size === 1) {
          continue;
        }
        const time = eventLoop.realNow();
        ms = deadline - time;
        if (ms <= 0 || time - (checkedAt ??= time) >= RENOTIFY_MS) {
          checkedAt = time;
          check();
        }
      }
    } finally {
      blocker.finish();
    }
  }

  /** Returns the reasons to wake this thread. */
  #beforePark(): number {
    const { waker, hasBacklog } = this.dispatcher;
    if (!this.#isAwaited() || !waker.mustRenotify) scheduler.cancelRenotify(waker);
    else if (!scheduler.willRenotify(waker)) scheduler.renotifyLater(waker);
    return hasBacklog ? RESULT | CLAIM : RESULT;
  }

  #rest(): void {
    scheduler.cancelRenotify(this.dispatcher.waker);
    // A result can overtake what its task has printed, which needs a whole turn of this event loop.
    if (this.#outputs === this.#memory.outputs) return;
    this.#outputs = this.#memory.outputs;
    eventLoop.afterTurn(() => eventLoop.afterTurn(() => {}));
  }

  #isAwaited(): boolean {
    const { size, unawaited } = this.dispatcher;
    return size > unawaited || size > 0 && this.#waitsForRoom();
  }
}
