/**
 * The words that threads block on while they wait for several things, as `selectSync` does. A
 * thread can park on one word only, so channels share a set of wake words: each gets that of the
 * first channel its creator made or attached. In practice that is one set for the whole process.
 *
 * Layout: `{ threads that have chosen a word, counts of wake-ups…, names given }`. Threads choose in turn, and
 * those that come to share a word wake each other for nothing.
 *
 * Every clone of a buffer is a new object, so a random id in its header tells sets apart.
 */

import { createBuffer, openBuffer } from "../memory/header.ts";
import { wake } from "./spin.ts";

const KIND = "WakeWords";

const WAKE_WORDS = 28;

export class WakeWords {
  /** This thread's word, in every set. */
  static own: number | undefined;
  static #ofThread: WakeWords | undefined;

  readonly buffer: SharedArrayBuffer;
  readonly id: number;
  readonly #int32: Int32Array;
  readonly #chosen: number;

  private constructor(buffer: unknown) {
    const { layout, parameters } = openBuffer(KIND, buffer, "SharedChannel");
    this.buffer = layout.memory.buffer;
    this.id = parameters[0];
    this.#int32 = layout.memory.int32;
    this.#chosen = layout.take();
  }

  static ofThread(): WakeWords {
    return WakeWords.#ofThread ??= new WakeWords(
      createBuffer(KIND, [Math.random() * 2 ** 32], (layout) => layout.take(), "SharedChannel"),
    );
  }

  static open(buffer: unknown): WakeWords {
    if (WakeWords.#ofThread?.buffer === buffer && buffer !== undefined) return WakeWords.#ofThread!;
    const wakeWords = new WakeWords(buffer);
    WakeWords.#ofThread ??= wakeWords;
    return wakeWords;
  }

  /** The number of this thread's word. */
  get index(): number {
    return WakeWords.own ??= (Atomics.add(this.#int32, this.#chosen, 1) >>> 0) % WAKE_WORDS;
  }

  /** What to pass to {@link park}. Read it before announcing the wait. */
  read(): number {
    return Atomics.load(this.#int32, this.#chosen + 1 + this.index);
  }

  /** Blocks unless there has been a wake-up since `count` was read. Returns false after `ms`. */
  park(count: number, ms: number): boolean {
    return Atomics.wait(this.#int32, this.#chosen + 1 + this.index, count, ms) !== "timed-out";
  }

  /** Returns whether a thread was parked on that word. */
  wake(index: number): boolean {
    Atomics.add(this.#int32, this.#chosen + 1 + index, 1);
    return wake(this.#int32, this.#chosen + 1 + index);
  }

  /** A number that the channels which share these words have not had yet. It is never 0. */
  newName(): number {
    return Atomics.add(this.#int32, this.#chosen + 1 + WAKE_WORDS, 2) + 1;
  }
}
