/** A channel's iterators. They are classes, because a generator costs more than a receive. */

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

  constructor(receiver: Receiver<T>) {
    this.#receiver = receiver;
  }

  next(): Promise<IteratorResult<T>> {
    return this.#ended
      ? Promise.resolve(DONE)
      : this.#receiver.next(undefined, this.#receiver.step, this.#isEnded);
  }

  /** Ends pending steps too, as when `Readable.from` is destroyed: they would take a message each. */
  return(): Promise<IteratorResult<T>> {
    this.#ended = true;
    this.#receiver.waiters.advance();
    return Promise.resolve(DONE);
  }

  readonly #isEnded = (): IteratorResult<T> | undefined => this.#ended ? DONE : undefined;

  [Symbol.asyncIterator](): this {
    return this;
  }
}
