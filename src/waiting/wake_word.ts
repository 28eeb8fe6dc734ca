/**
 * The word that a blocking `select` parks on. A thread can park on one word only, so channels share
 * a wake word: each gets that of the first channel its creator made or attached. In practice that is one
 * wake word for the whole process.
 *
 * Every clone of a buffer is a new object, so a random id in its header tells wake words apart.
 */

import { createBuffer, openBuffer } from "../memory/header.ts";

const KIND = "WakeWord";

export class WakeWord {
  static #ofThread: WakeWord | undefined;

  readonly buffer: SharedArrayBuffer;
  readonly id: number;
  readonly int32: Int32Array;
  /** Address of the count of wake-ups. */
  readonly epoch: number;

  private constructor(buffer: unknown) {
    const { layout, parameters } = openBuffer(KIND, buffer, "SharedChannel");
    this.buffer = layout.memory.buffer;
    this.id = parameters[0];
    this.int32 = layout.memory.int32;
    this.epoch = layout.take();
  }

  static ofThread(): WakeWord {
    return WakeWord.#ofThread ??= new WakeWord(
      createBuffer(KIND, [Math.random() * 2 ** 32], (layout) => layout.take(), "SharedChannel"),
    );
  }

  static open(buffer: unknown): WakeWord {
    if (WakeWord.#ofThread?.buffer === buffer && buffer !== undefined) return WakeWord.#ofThread!;
    const wakeWord = new WakeWord(buffer);
    WakeWord.#ofThread ??= wakeWord;
    return wakeWord;
  }

  wake(): void {
    Atomics.add(this.int32, this.epoch, 1);
    Atomics.notify(this.int32, this.epoch);
  }
}
