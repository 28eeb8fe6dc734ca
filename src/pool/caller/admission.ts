/** The callers that wait in `ready()`. Each place that comes free is offered to one of them. */

import { afterMicrotasks } from "../../runtime/event_loop.ts";

/** Enough for a caller that is let in to get to its call. */
const OFFER_ROUNDS = 8;

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
  next?: Waiter;
}

export class Admission {
  readonly #room: () => number;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  /** Places that have been offered, and may yet be taken. */
  #offered = 0;

  constructor(room: () => number) {
    this.#room = room;
  }

  get hasWaiters(): boolean {
    return this.#first !== undefined;
  }

  /** Whether there is a place that nobody has been offered, or waits for. */
  get isFree(): boolean {
    return !this.hasWaiters && this.#room() > this.#offered;
  }

  wait(): Promise<void> {
    return new Promise((resolve, reject) => {
      const waiter = { resolve, reject };
      if (this.#first === undefined) this.#first = waiter;
      else this.#last!.next = waiter;
      this.#last = waiter;
      this.admit();
    });
  }

  admit(): void {
    for (; this.#first !== undefined && this.#room() > this.#offered; this.#offered++) {
      this.#first.resolve();
      this.#first = this.#first.next;
      afterMicrotasks(this.#expire, OFFER_ROUNDS);
    }
  }

  refuseAll(error: unknown): void {
    for (; this.#first !== undefined; this.#first = this.#first.next) this.#first.reject(error);
  }

  readonly #expire = (): void => {
    this.#offered--;
    this.admit();
  };
}
