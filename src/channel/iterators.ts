/** A channel's iterators. They are classes, because a generator costs more than a receive. */

import type { PendingCall } from "../waiting/pending_call.ts";
import { yieldBudget } from "../waiting/yield_budget.ts";
import type { Receiver } from "./receiver.ts";

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

export class BlockingIterator<T> implements IterableIterator<T> {
  readonly #receiver: Receiver<T>;

  constructor(receiver: Receiver<T>) {
    this.#receiver = receiver;
  }

  next(): IteratorResult<T> {
    return this.#receiver.step(this.#receiver.nextSync(undefined));
  }

  [Symbol.iterator](): this {
    return this;
  }
}

export class WaitingIterator<T> implements AsyncIterableIterator<T> {
  readonly #receiver: Receiver<T>;
  #ended = false;
  /** The steps that have had to wait, oldest first. Those that have ended go as new ones come. */
  readonly #steps: PendingCall<T | undefined, IteratorResult<T>>[] = [];

  constructor(receiver: Receiver<T>) {
    this.#receiver = receiver;
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#ended) return Promise.resolve(DONE);
    try {
      const value = this.#receiver.takeAtOnce();
      return value === undefined ? this.#nextLater() : yieldBudget.resolved({ done: false, value });
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  /** Ends pending steps too, as when `Readable.from` is destroyed: they would take a message each. */
  return(): Promise<IteratorResult<T>> {
    this.#ended = true;
    for (const step of this.#steps.splice(0)) step.withdraw(undefined);
    return Promise.resolve(DONE);
  }

  #nextLater(): Promise<IteratorResult<T>> {
    while (this.#steps[0]?.settled) this.#steps.shift();
    const step = this.#receiver.takeLater(undefined, this.#finish, this.#isEnded);
    this.#steps.push(step);
    return step.promise;
  }

  readonly #isEnded = (): boolean => this.#ended;

  readonly #finish = (value: T | undefined): IteratorResult<T> =>
    value === undefined && this.#ended ? DONE : this.#receiver.step(value);

  [Symbol.asyncIterator](): this {
    return this;
  }
}
