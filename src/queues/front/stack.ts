import { checkCreated } from "../../checks.ts";
import { Treiber } from "../treiber.ts";
import type { Arena } from "../../memory/arena.ts";
import {
  type Blueprint,
  checkWord,
  find,
  place,
  type Placed,
  printSize,
  type QueueHandle,
  type QueueOptions,
} from "./placement.ts";

export const TREIBER: Blueprint<"TreiberStack", Treiber> = {
  kind: "TreiberStack",
  linked: true,
  build: (layout, capacity, pool) => new Treiber(layout, capacity, pool),
};

/**
 * Treiber's stack of int32 words, for any number of threads. Lock-free.
 *
 * @example
 * ```ts
 * import { TreiberStack } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const stack = TreiberStack.create({ capacity: 8 });
 * stack.tryPush(1);
 * stack.tryPush(2);
 * assertEquals(stack.tryPop(), 2);
 * ```
 */
export class TreiberStack {
  /** Send this to another thread, and {@linkcode TreiberStack.attach} it there. */
  readonly handle: QueueHandle<"TreiberStack">;
  /** The arena that the stack lives in. */
  readonly arena: Arena;
  readonly #core: Treiber;

  static {
    printSize(this.prototype);
  }

  private constructor(placed: Placed<"TreiberStack", Treiber>) {
    checkCreated("TreiberStack", placed?.core !== undefined);
    this.handle = placed.handle;
    this.arena = placed.arena;
    this.#core = placed.core;
  }

  /** Creates an empty stack. */
  static create(options: QueueOptions): TreiberStack {
    return new TreiberStack(place(TREIBER, options));
  }

  /** Opens the stack behind a handle, in any thread. */
  static attach(handle: QueueHandle<"TreiberStack">): TreiberStack {
    return new TreiberStack(find(TREIBER, handle));
  }

  /** The exact number of words that the stack holds when full. */
  get capacity(): number {
    return this.#core.capacity;
  }

  /** The number of words in the stack. */
  get size(): number {
    return this.#core.size();
  }

  /** Adds a word. Returns false if the stack is full, or its arena has no cell left. */
  tryPush(word: number): boolean {
    return this.#core.push(checkWord("push", word));
  }

  /** Removes and returns the newest word, or `undefined` if the stack is empty. */
  tryPop(): number | undefined {
    return this.#core.pop();
  }
}
