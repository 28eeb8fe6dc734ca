/**
 * The table of revocable handles.
 *
 * Layout: an entry is `{ generation, live }`, and a lease's id is `{ generation, index }`. A
 * generation is never 0, and moves on each time its entry is reused.
 */

import type { Annex, Deferred } from "../memory/annex.ts";
import { type Layout, LINE } from "../memory/layout.ts";
import type { Fence } from "../queues/contract.ts";

/** The id in a handle that nobody can revoke. It has generation 0, so no lease shares it. */
export const NO_LEASE = 1;

const INDEX_BITS = 12;
const ENTRIES = 1 << INDEX_BITS;
const GENERATIONS = 2 ** 17 - 1;
const LIVE = 1;
const TABLE_BYTES = LINE + 4 * ENTRIES;

function liveEntry(id: number): number {
  return id >> INDEX_BITS << 1 | LIVE;
}

class LeaseFence implements Fence {
  readonly #leases: Leases;
  readonly #id: number;

  constructor(leases: Leases, id: number) {
    this.#leases = leases;
    this.#id = id;
  }

  get revoked(): boolean {
    return this.#leases.isRevoked(this.#id);
  }
}

/** `{ cursor, entries… }`. The cursor goes round, so that an entry is reused as late as possible. */
function layOutTable(layout: Layout): Int32Array {
  return new Int32Array(layout.memory.buffer, 4 * layout.take(TABLE_BYTES), 1 + ENTRIES);
}

export class Leases {
  readonly #table: Deferred<Int32Array>;

  constructor(annex: Annex) {
    this.#table = annex.defer(layOutTable, TABLE_BYTES);
  }

  grant(): number {
    const start = Atomics.add(this.#table.get(), 0, 1);
    for (let i = 0; i < ENTRIES; i++) {
      const index = (start + i) & (ENTRIES - 1);
      const entry = Atomics.load(this.#table.get(), 1 + index);
      if (entry & LIVE) continue;
      const id = ((entry >>> 1) % GENERATIONS + 1) << INDEX_BITS | index;
      if (
        Atomics.compareExchange(this.#table.get(), 1 + index, entry, liveEntry(id)) === entry
      ) return id;
    }
    throw new RangeError(
      `Cannot lease: ${ENTRIES} leases are out; revoke those of finished workers`,
    );
  }

  revoke(id: number): void {
    Atomics.compareExchange(
      this.#table.get(),
      this.#address(id),
      liveEntry(id),
      liveEntry(id) & ~LIVE,
    );
  }

  isRevoked(id: number): boolean {
    return id !== NO_LEASE && Atomics.load(this.#table.get(), this.#address(id)) !== liveEntry(id);
  }

  fence(id: number): Fence | undefined {
    return id === NO_LEASE ? undefined : new LeaseFence(this, id);
  }

  #address(id: number): number {
    return 1 + (id & (ENTRIES - 1));
  }
}
