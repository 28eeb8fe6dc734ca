/** Waiting until receivers have taken what has been sent. */

import { Blocker } from "../waiting/blocking.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  type WaitOptions,
} from "../waiting/options.ts";
import { EventTicket } from "../waiting/event_ticket.ts";
import { gapFor } from "../waiting/spin.ts";
import { LEAVE, PENDING, PendingCall } from "../waiting/pending_call.ts";
import { yieldBudget } from "../waiting/yield_budget.ts";
import { CallList } from "../waiting/call_list.ts";
import type { Sender } from "./sender.ts";
import type { SharedState } from "./shared_state.ts";

type SendingSide = Pick<Sender<unknown>, "state" | "access" | "waiters" | "refusedByClose">;

export class Flusher {
  readonly waiters: CallList;
  readonly #state: SharedState<unknown>;
  readonly #sender: SendingSide;
  readonly #blocker: Blocker;

  constructor(sender: SendingSide) {
    const { room } = this.#state = sender.state;
    this.waiters = new CallList(room, "flush", sender.state);
    this.#sender = sender;
    this.#blocker = new Blocker([new EventTicket(room, false)]);
  }

  flush(options: WaitOptions | undefined): Promise<void> {
    try {
      checkWait("flush", options);
      const { waiters: sends, refusedByClose } = this.#sender;
      if (!sends.pending && !this.waiters.pending && this.#isFlushed(this.#mark(refusedByClose))) {
        return yieldBudget.resolvedLate(undefined);
      }
      const call = new PendingCall({ action: "flush", options, finish(): void {} });
      const joinFlushes = (): typeof LEAVE => {
        const mark = this.#mark(refusedByClose);
        call.join(this.waiters, () => this.#isFlushed(mark) ? undefined : PENDING);
        return LEAVE;
      };
      // The mark is taken behind this object's pending sends, and so marks stand in order.
      if (sends.pending) call.join(sends, joinFlushes);
      else joinFlushes();
      return call.start();
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  flushSync(options: BlockingOptions | undefined): void {
    checkBlocking("flush", options);
    const blocker = this.#blocker;
    const { waiters: sends, refusedByClose } = this.#sender;
    blocker.start("flush", gapFor(this.#state.capacity, false), options?.timeout);
    try {
      while (!sends.advance()) blocker.next();
      const mark = this.#mark(refusedByClose);
      while (!this.#isFlushed(mark)) blocker.next();
    } finally {
      blocker.finish();
    }
  }

  /**
   * The count of messages to wait for. It throws if a close has refused a send that was pending when
   * the flush began, or any async send of this object if the close had a reason.
   */
  #mark(refusedBefore: number): number {
    const { access, refusedByClose } = this.#sender;
    access.check("flush");
    if (refusedByClose > (this.#state.reason === undefined ? refusedBefore : 0)) {
      throw this.#state.closedError("flush");
    }
    return this.#state.transport.countIn();
  }

  #isFlushed(mark: number): boolean {
    this.#sender.access.check("flush");
    if (this.#state.transport.outstanding(mark) === 0) return true;
    // A reason means a failure, such as a tied receiver's death: nobody may be left to take the rest.
    if (this.#state.reason === undefined || !this.#state.closed) return false;
    throw this.#state.closedError("flush");
  }
}
