/**
 * Keeps a dispatcher going: from the event loop, or inside a blocking call. While it waits for calls
 * it has a timer, which keeps the process alive, follows up on workers that were counted on, and looks
 * for results in case a worker has stopped between writing one and waking this thread.
 */

import { eventLoop } from "../../runtime/event_loop.ts";
import { Backoff } from "../../waiting/backoff.ts";
import { suspendParked } from "../../waiting/backstop.ts";
import { MAX_PARK_MS } from "../../waiting/condition.ts";
import { afterPark, FOLLOW_UP_MS, limitPark } from "../../waiting/follow_up.ts";
import type { ParkWord } from "../../waiting/park_word.ts";
import { Poller, type Work } from "../../waiting/poller.ts";
import { Timer } from "../../waiting/timer.ts";
import { hurryAll, sendingLists } from "../../waiting/waiter_list.ts";
import { CLAIM, type PoolMemory, RESULT } from "../protocol/memory.ts";
import type { Call } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";

/** In ticks: the pause between looks for each call that is under way, and the longest. */
const GAP_PER_CALL = 2;
const MAX_GAP = 256;

export class Driver implements Work {
  declare readonly poller: Poller;
  declare private readonly dispatcher: Dispatcher;
  readonly #memory: PoolMemory;
  readonly #word: ParkWord;
  readonly #onProgress: () => void;
  readonly #waitsForRoom: () => boolean;
  readonly #backoff = new Backoff(0);
  readonly #backstop = new Timer(() => this.poller.soon());
  readonly #followUp = new Timer(() => this.#rescue());
  #outputs = 0;

  /** `onProgress` hears that calls may have ended. `waitsForRoom` makes every call an awaited one. */
  constructor(
    dispatcher: Dispatcher,
    memory: PoolMemory,
    onProgress: () => void,
    waitsForRoom: () => boolean = () => false,
  ) {
    this.#waitsForRoom = waitsForRoom;
    this.dispatcher = dispatcher;
    this.poller = new Poller(memory.caller, this);
    this.#word = memory.caller;
    this.#memory = memory;
    this.#onProgress = onProgress;
  }

  attempt(): boolean {
    const progress = this.dispatcher.collect();
    if (progress) this.#onProgress();
    return progress;
  }

  reasons(): number {
    const { size, hasBacklog } = this.dispatcher;
    if (!this.#isAwaited()) {
      this.#backstop.stop();
      this.#followUp.stop();
      if (this.#outputs !== this.#memory.outputs) this.#letOutputIn();
    }
    return size === 0 ? 0 : hasBacklog ? RESULT | CLAIM : RESULT;
  }

  gap(): number {
    const { size, unawaited } = this.dispatcher;
    return Math.min(MAX_GAP, GAP_PER_CALL * (size - unawaited));
  }

  mayPark(): boolean {
    if (this.attempt()) return false;
    if (!this.#isAwaited()) return true;
    this.#backstop.start(MAX_PARK_MS);
    if (this.dispatcher.waker.mustFollowUp) this.#followUp.start(FOLLOW_UP_MS);
    else this.#followUp.stop();
    return true;
  }

  /** Blocks until `call` has settled. After each long wait, `check` does what timers would. */
  block(call: Call, check: () => void): void {
    const { dispatcher } = this;
    const deadline = call.extras?.deadline ?? Infinity;
    hurryAll();
    let checkedAt: number | undefined;
    for (this.#backoff.startWithGap(GAP_PER_CALL); !call.settled;) {
      if (dispatcher.collect() || this.#backoff.pause()) {
        if (call.settled || deadline === Infinity && dispatcher.size === 1) continue;
      } else this.#park(call, deadline);
      const time = eventLoop.realNow();
      if (time >= deadline || time - (checkedAt ??= time) >= FOLLOW_UP_MS) {
        checkedAt = time;
        this.#rescue();
        check();
      }
    }
    this.#word.reasons = 0;
    this.#onProgress();
    this.poller.soon();
  }

  #park(call: Call, deadline: number): void {
    const { dispatcher } = this;
    const reasons = this.#word.reasons = this.reasons();
    suspendParked();
    // The task may be waiting for what this thread has yet to send on a channel.
    for (const list of sendingLists) list.advance();
    if (dispatcher.collect() || call.settled) return;
    const longest = dispatcher.waker.mustFollowUp ? FOLLOW_UP_MS : MAX_PARK_MS;
    const parkedAt = eventLoop.realNow();
    const ms = limitPark(Math.min(sendingLists.size > 0 ? 1 : longest, deadline - parkedAt));
    afterPark(!this.#word.park(reasons, Math.max(0, ms)));
    this.#backoff.parked(eventLoop.realNow() - parkedAt);
  }

  /** A result can overtake what its task has printed, which needs a whole turn of this event loop. */
  #letOutputIn(): void {
    this.#outputs = this.#memory.outputs;
    eventLoop.afterTurn(() => eventLoop.afterTurn(() => {}));
  }

  #isAwaited(): boolean {
    const { size, unawaited } = this.dispatcher;
    return size > unawaited || size > 0 && this.#waitsForRoom();
  }

  #rescue(): void {
    const { waker } = this.dispatcher;
    if (waker.mustFollowUp) waker.wakeAll();
  }
}
