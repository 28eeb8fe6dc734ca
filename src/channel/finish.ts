/** Saying that one object has sent its last message. It counts once, behind its pending sends. */

import { ifPlain } from "../checks.ts";
import { Blocker } from "../waiting/blocking.ts";
import { EventTicket } from "../waiting/event_ticket.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkTimeout,
  checkWait,
  type WaitOptions,
} from "../waiting/options.ts";
import { PendingCall } from "../waiting/pending_call.ts";
import { gapFor } from "../waiting/spin.ts";
import { yieldBudget } from "../waiting/yield_budget.ts";
import type { Sender } from "./sender.ts";

type SendingSide = Pick<Sender<unknown>, "state" | "access" | "waiters" | "finished">;

export class Finisher {
  readonly #sender: SendingSide;
  /** The calls that have not failed. While there is one, the object's sends throw. */
  #calls = 0;
  #counted = false;

  constructor(sender: SendingSide) {
    this.#sender = sender;
  }

  finish(argument: WaitOptions | undefined): Promise<void> {
    try {
      const { access, waiters } = this.#sender;
      const options = ifPlain(argument);
      checkWait("finish", options);
      access.check("finish");
      this.#addCalls(1);
      if (waiters.advance()) return yieldBudget.resolved(this.#count());
      const explain = (error: unknown): unknown => (this.#addCalls(-1), error);
      return new PendingCall({ action: "finish", options, finish(): void {}, explain })
        .join(waiters, () => this.#count()).start();
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  finishSync(argument: BlockingOptions | undefined): void {
    const { access, waiters } = this.#sender;
    const options = ifPlain(argument);
    checkTimeout("finish", options);
    access.check("finish");
    this.#addCalls(1);
    try {
      if (!waiters.advance()) this.#block(options?.timeout);
    } catch (error) {
      this.#addCalls(-1);
      throw error;
    }
    this.#count();
  }

  #block(timeout: number | undefined): void {
    const { waiters, state } = this.#sender;
    checkBlocking("finish", undefined);
    const blocker = new Blocker([new EventTicket(state.room, false)]);
    blocker.start("finish", gapFor(state.capacity, false), timeout);
    try {
      while (!waiters.advance()) blocker.next();
    } finally {
      blocker.finish();
    }
  }

  #addCalls(change: number): void {
    this.#sender.finished = (this.#calls += change) > 0;
  }

  #count(): undefined {
    if (this.#counted) return;
    const { access, state } = this.#sender;
    access.check("finish");
    this.#counted = true;
    access.releaseRole();
    state.finish();
  }
}
