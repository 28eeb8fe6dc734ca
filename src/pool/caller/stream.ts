/** The items of a generator task, as an async iterator. Like a generator, it starts when first read. */

import { STREAM_WINDOW } from "../protocol/memory.ts";
import type { Call, Outcome } from "./call.ts";
import type { Core } from "./core.ts";

const END: IteratorResult<never, undefined> = Object.freeze({ done: true, value: undefined });

export class ItemStream<T> implements AsyncIterableIterator<T, undefined> {
  readonly #core: Core;
  #start: ((outcome: Outcome) => Call) | undefined;
  #call: Call | undefined;
  #items: T[] = [];
  readonly #readers: Outcome[] = [];
  /** Consumed, and not yet credited. */
  #consumed = 0;
  #ended = false;
  /** It is due after the items, or at once after an abort. */
  #failure: { error: unknown } | undefined;

  constructor(core: Core, start: (outcome: Outcome) => Call) {
    this.#core = core;
    this.#start = start;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T, undefined>> {
    return new Promise((resolve, reject) => {
      if (this.#start !== undefined) this.#begin(this.#start);
      this.#readers.push({ resolve: resolve as Outcome["resolve"], reject });
      this.#deliver();
    });
  }

  /** Resolves when the task has run its `finally`, or after `grace`. */
  async return(): Promise<IteratorResult<T, undefined>> {
    this.#start = undefined;
    this.#items = [];
    this.#ended = true;
    this.#failure = undefined;
    if (this.#call !== undefined) this.#core.abandon(this.#call);
    this.#deliver();
    if (this.#call !== undefined) await this.#core.released(this.#call);
    return END;
  }

  #begin(start: (outcome: Outcome) => Call): void {
    this.#start = undefined;
    try {
      this.#call = start({ resolve: () => this.#end(), reject: (error) => this.#end({ error }) });
    } catch (error) {
      return this.#end({ error });
    }
    this.#call.extend().onItem = (item) => {
      this.#items.push(item as T);
      this.#deliver();
    };
  }

  #end(failure?: { error: unknown }): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#failure = failure;
    if (this.#call?.extras?.aborted) this.#items = [];
    this.#deliver();
  }

  #deliver(): void {
    const readers = this.#readers;
    while (readers.length > 0 && (this.#items.length > 0 || this.#ended)) {
      const { resolve, reject } = readers.shift()!;
      if (this.#items.length > 0) {
        resolve({ done: false, value: this.#items.shift() });
        this.#consumed++;
      } else if (this.#failure !== undefined) {
        reject(this.#failure.error);
        this.#failure = undefined;
      } else resolve(END);
    }
    if (this.#ended) return;
    const credit = this.#consumed >= STREAM_WINDOW / 4 ? this.#consumed : 0;
    this.#consumed -= credit;
    this.#core.follow(this.#call!, readers.length > 0, credit);
  }
}
