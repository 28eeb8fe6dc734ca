/** The callers that wait in `ready()`. Each place that comes free is offered to one of them. */

import { afterMicrotasks, type Cancel } from "../../runtime/event_loop.ts";
import { onDeadline } from "../../waiting/deadline.ts";
import { type Linked, List } from "../../waiting/list.ts";
import type { WaitOptions } from "../../waiting/options.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import type { Outcome } from "./call.ts";

/** Enough for a caller that is let in to get to its call. */
const OFFER_ROUNDS = 8;

interface Applicant extends Outcome, Linked<Applicant> {
  cancel: Cancel | undefined;
}

export class Admission {
  readonly #room: () => number;
  readonly #applicants = new List<Applicant>();
  /** Places that have been offered, and may yet be taken. */
  #offered = 0;

  constructor(room: () => number) {
    this.#room = room;
  }

  get hasWaiters(): boolean {
    return this.#applicants.first !== undefined;
  }

  /** Whether there is a place that nobody has been offered, or waits for. */
  get isFree(): boolean {
    return !this.hasWaiters && this.#room() > this.#offered;
  }

  /** `onGiveUp` hears of its timeout or its abort. */
  wait(options: WaitOptions | undefined, onGiveUp: () => void): Promise<void> {
    return new Promise<unknown>((resolve, reject) => {
      const cancel = options && onDeadline("take a call", options, (reason) => {
        this.#applicants.remove(applicant);
        reject(reason);
        onGiveUp();
      });
      const applicant = { resolve, reject, cancel, previous: undefined, next: undefined };
      this.#applicants.push(applicant);
      this.#admitInTime();
    }) as Promise<void>;
  }

  admit(): void {
    for (; this.hasWaiters && this.#room() > this.#offered; this.#offered++) {
      this.#takeFirst().resolve(undefined);
      afterMicrotasks(this.#expire, OFFER_ROUNDS);
    }
  }

  refuseAll(error: unknown): void {
    while (this.hasWaiters) this.#takeFirst().reject(error);
  }

  #takeFirst(): Applicant {
    const first = this.#applicants.first!;
    this.#applicants.remove(first);
    first.cancel?.();
    return first;
  }

  readonly #expire = (): void => {
    this.#offered--;
    if (this.hasWaiters) this.#admitInTime();
  };

  /** A loop that is let in at once would never let the event loop turn. */
  #admitInTime(): void {
    if (yieldBudget.isSpent()) yieldBudget.afterTurn(() => this.admit());
    else this.admit();
  }
}
