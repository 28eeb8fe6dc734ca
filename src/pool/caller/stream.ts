/** The items of a generator task, as an async iterator. Like a generator, it starts when first read. */

import { yieldBudget } from "../../waiting/yield_budget.ts";
import { unmarkWithin } from "../protocol/transfers.ts";
import type { Outcome, StreamCall } from "./call.ts";
import type { Core } from "./core.ts";
import { CREDIT_ITEMS } from "./options.ts";

const END: IteratorResult<never, undefined> = Object.freeze({ done: true, value: undefined });

type Start = (args: readonly unknown[], outcome: Outcome) => StreamCall;

export class ItemStream<T> implements AsyncIterableIterator<T, undefined> {
  readonly #core: Core;
  /** Both are absent once it has started. */
  #args: readonly unknown[] | undefined;
  #start: Start | undefined;
  #call: StreamCall | undefined;
  #items: T[] = [];
  readonly #readers: Outcome[] = [];
  /** Consumed, and not yet credited. */
  #consumed = 0;
  #ended = false;
  /** In a busy loop its readers wait for a turn of the event loop, unless it is aborted. */
  #waitsForTurn = false;
  /** It is due after the items, or at once after an abort. */
  #failure: { error: unknown } | undefined;

  constructor(core: Core, args: readonly unknown[], start: Start) {
    this.#core = core;
    this.#args = args;
    this.#start = start;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T, undefined>> {
    return new Promise((resolve, reject) => {
      if (this.#start !== undefined) this.#begin(this.#start);
      this.#readers.push({ resolve: resolve as Outcome["resolve"], reject });
      if (!this.#waitsForTurn && yieldBudget.isSpent()) this.#waitForTurn();
      this.#deliver();
    });
  }

  /** Resolves when the task has run its `finally`, or after `grace`. */
  async return(): Promise<IteratorResult<T, undefined>> {
    unmarkWithin(this.#args);
    this.#args = this.#start = undefined;
    this.#dropItems();
    this.#ended = true;
    this.#waitsForTurn = false;
    this.#failure = undefined;
    if (this.#call !== undefined) this.#core.abandon(this.#call);
    this.#deliver();
    if (this.#call !== undefined) await this.#core.released(this.#call);
    return END;
  }

  #begin(start: Start): void {
    const args = this.#args!;
    this.#args = this.#start = undefined;
    try {
      this.#call = start(args, {
        resolve: () => this.#end(),
        reject: (error) => this.#end({ error }),
      });
    } catch (error) {
      return this.#end({ error });
    }
    this.#call.onItem = (item) => {
      this.#items.push(item as T);
      this.#deliver();
    };
  }

  #waitForTurn(): void {
    this.#waitsForTurn = true;
    yieldBudget.afterTurn(() => {
      this.#waitsForTurn = false;
      this.#deliver();
    });
  }

  #end(failure?: { error: unknown }): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#failure = failure;
    if (this.#call?.interrupted) this.#dropItems();
    this.#deliver();
  }

  #dropItems(): void {
    this.#core.packer.discard(this.#items.splice(0));
  }

  #deliver(): void {
    const readers = this.#readers;
    const isHeld = this.#waitsForTurn && !this.#call?.interrupted;
    while (!isHeld && readers.length > 0 && (this.#items.length > 0 || this.#ended)) {
      const { resolve, reject } = readers.shift()!;
      if (this.#items.length > 0) {
        resolve({ done: false, value: this.#items.shift() });
        this.#consumed++;
      } else if (this.#failure !== undefined) {
        reject(this.#failure.error);
        this.#failure = undefined;
      } else resolve(END);
    }
    if (this.#ended || this.#call === undefined) return;
    const credits = Math.floor(this.#consumed / CREDIT_ITEMS);
    this.#consumed %= CREDIT_ITEMS;
    this.#core.follow(this.#call, readers.length === 0, credits);
  }
}
