/**
 * Who is alive, fenced off or gone: the holders of a channel's leases, and a pool's workers.
 *
 * A thread that was terminated may run on, so its death is never assumed. It is *fenced* first, which
 * it reads before it takes anything, and is *gone* when nobody has a use for its entry any more.
 *
 * Layout: `{ cursor, entries… }`. An entry is `{ generation, state: 2 bits }`, and an owner's id is
 * `{ generation, index }`. A generation is never 0, and moves on each time its entry is reused. The
 * cursor goes round, so that this is as late as possible.
 */

import { type Layout, LINE } from "./layout.ts";

const INDEX_BITS = 12;
export const MAX_OWNERS = 1 << INDEX_BITS;
/** So an id is below 2^29. */
const GENERATIONS = 2 ** 17 - 1;
const [GONE, ALIVE, FENCED] = [0, 1, 2];

function entryOf(id: number, state: number): number {
  return id >> INDEX_BITS << 2 | state;
}

export function ownerTableBytes(entries: number): number {
  return LINE + 4 * entries;
}

/** Zeroed memory is an empty table. */
export class Owners {
  readonly #int32: Int32Array;
  readonly #cursor: number;
  readonly #entries: number;

  /** `entries` is a power of two. */
  constructor(layout: Layout, entries: number) {
    this.#int32 = layout.memory.int32;
    this.#cursor = layout.take(ownerTableBytes(entries));
    this.#entries = entries;
  }

  /** Returns the id of a new owner, or `undefined` if every entry has one. */
  add(): number | undefined {
    const start = Atomics.add(this.#int32, this.#cursor, 1);
    for (let i = 0; i < this.#entries; i++) {
      const index = start + i & this.#entries - 1;
      const address = this.#address(index);
      const entry = Atomics.load(this.#int32, address);
      if ((entry & 3) !== GONE) continue;
      const id = ((entry >>> 2) % GENERATIONS + 1) << INDEX_BITS | index;
      if (Atomics.compareExchange(this.#int32, address, entry, entryOf(id, ALIVE)) === entry) {
        return id;
      }
    }
    return undefined;
  }

  isAlive(id: number): boolean {
    return Atomics.load(this.#int32, this.#address(id)) === entryOf(id, ALIVE);
  }

  /** {@link isAlive}, as a CAS, which no earlier plain read can pass. */
  confirm(id: number): boolean {
    return this.#change(id, ALIVE, ALIVE);
  }

  fence(id: number): void {
    this.#change(id, ALIVE, FENCED);
  }

  /** Frees the entry, whether it was fenced first or not. The owner reads as fenced for good. */
  remove(id: number): void {
    if (!this.#change(id, ALIVE, GONE)) this.#change(id, FENCED, GONE);
  }

  #change(id: number, from: number, to: number): boolean {
    const entry = entryOf(id, from);
    return Atomics.compareExchange(this.#int32, this.#address(id), entry, entryOf(id, to)) ===
      entry;
  }

  #address(id: number): number {
    return this.#cursor + 1 + (id & MAX_OWNERS - 1);
  }
}
