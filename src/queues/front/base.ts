import { checkCreated } from "../../checks.ts";
import { sizeOf, type WordQueue } from "../contract.ts";
import type { Arena } from "../../memory/arena.ts";
import { checkWord, printSize, type QueueHandle } from "./placement.ts";

/** What the four queues share. They carry words: any int32, be it a number or an arena pointer. */
export abstract class SharedQueue<Kind extends string = string> {
  /** Send this to another thread, and `attach` it there. */
  readonly handle: QueueHandle<Kind>;
  /** The arena that the queue lives in. */
  readonly arena: Arena;
  readonly #core: WordQueue;

  static {
    printSize(this.prototype);
  }

  /** Not for callers: use a queue's `create` or `attach`. */
  protected constructor(placed: { handle: QueueHandle<Kind>; arena: Arena; core: unknown }) {
    checkCreated(new.target.name, placed?.core !== undefined);
    this.handle = placed.handle;
    this.arena = placed.arena;
    this.#core = placed.core as WordQueue;
  }

  /** The exact number of words that the queue holds when full. */
  get capacity(): number {
    return this.#core.capacity;
  }

  /** The number of words in the queue: exact at rest, and an estimate while others use it. */
  get size(): number {
    return sizeOf(this.#core);
  }

  /** Appends a word. Returns false if the queue is full, or needs a cell that its arena lacks. */
  tryEnqueue(word: number): boolean {
    return this.#core.enqueue(checkWord("enqueue", word));
  }

  /** Removes and returns the oldest word, or `undefined` if the queue is empty. */
  tryDequeue(): number | undefined {
    return this.#core.dequeue();
  }
}
