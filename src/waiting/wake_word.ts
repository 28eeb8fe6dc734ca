/**
 * The word that a blocking `select` parks on. A thread can park on one word only, so channels share
 * a bell: each gets that of the first channel its creator made or attached. In practice that is one
 * bell for the whole process.
 *
 * Every clone of a buffer is a new object, so a random id in its header tells bells apart.
 */

import { createBuffer, openBuffer } from "../memory/header.ts";

const KIND = "Bell";

export class Bell {
  static #ofThread: Bell | undefined;

  readonly buffer: SharedArrayBuffer;
  readonly id: number;
  readonly int32: Int32Array;
  /** Address of the count of rings. */
  readonly rings: number;

  private constructor(buffer: unknown) {
    const { layout, parameters } = openBuffer(KIND, buffer, "SharedChannel");
    this.buffer = layout.memory.buffer;
    this.id = parameters[0];
    this.int32 = layout.memory.int32;
    this.rings = layout.take();
  }

  static ofThread(): Bell {
    return Bell.#ofThread ??= new Bell(
      createBuffer(KIND, [Math.random() * 2 ** 32], (layout) => layout.take(), "SharedChannel"),
    );
  }

  static open(buffer: unknown): Bell {
    if (Bell.#ofThread?.buffer === buffer && buffer !== undefined) return Bell.#ofThread!;
    const bell = new Bell(buffer);
    Bell.#ofThread ??= bell;
    return bell;
  }

  ring(): void {
    Atomics.add(this.int32, this.rings, 1);
    Atomics.notify(this.int32, this.rings);
  }
}
