/** Waiting until receivers have taken what has been sent. */

import type { Sender } from "./sender.ts";
import type { SharedState } from "./shared_state.ts";
import { Backoff } from "../waiting/backoff.ts";
import { Blocker } from "../waiting/blocker.ts";
import { PENDING, WaiterList } from "../waiting/waiter_list.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  startOf,
  type WaitOptions,
} from "../waiting/options.ts";

type SendingSide = Pick<Sender<unknown>, "state" | "access" | "waiters">;

export class Flusher {
  readonly waiters: WaiterList;
  readonly #state: SharedState<unknown>;
  readonly #sender: SendingSide;
  readonly #blocker: Blocker;

  constructor(sender: SendingSide) {
    const { state } = sender;
    const backoff = new Backoff(state.transport.capacity);
    this.waiters = new WaiterList([state.room], backoff, false);
    this.#state = state;
    this.#sender = sender;
    this.#blocker = new Blocker(state.room, backoff, false);
  }

  async flush(options: WaitOptions | undefined): Promise<void> {
    checkWait("flush", options);
    const started = startOf(options);
    const { waiters } = this.#sender;
    // The mark is taken among the sender's waiters, behind this object's pending sends. Its wait begins
    // in the same step, so that marks stand in order.
    const attempt = (): { flushed: Promise<void> } => {
      const mark = this.#state.transport.countIn();
      const flushed = this.waiters.add({
        action: "flush",
        options,
        started,
        attempt: () => this.#isFlushed(mark) ? undefined : PENDING,
      });
      flushed.catch(() => {}); // It may fail before it is awaited.
      return { flushed };
    };
    await (waiters.busy ? await waiters.add({ action: "flush", options, attempt }) : attempt())
      .flushed;
  }

  flushSync(options: BlockingOptions | undefined): void {
    checkBlocking("flush", options);
    const blocker = this.#blocker;
    blocker.start("flush", options?.timeout);
    while (!this.#sender.waiters.advance()) blocker.next();
    const mark = this.#state.transport.countIn();
    while (!this.#isFlushed(mark)) blocker.next();
  }

  #isFlushed(mark: number): boolean {
    this.#sender.access.check("flush");
    if (this.#state.transport.outstanding(mark) === 0) return true;
    // A reason means a failure, such as a tied receiver's death: nobody may be left to take the rest.
    if (this.#state.reason === undefined || !this.#state.closed) return false;
    throw this.#state.closedError("flush");
  }
}
