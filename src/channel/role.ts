/**
 * The right to be the one sender, or the one receiver, of a one-to-one channel.
 *
 * Layout: `FREE`, or `{ holder's lease id, inside }`.
 *
 * A leased holder sets `inside` around each call, and checks its lease after setting it. A successor
 * takes the role from a revoked holder only while `inside` is clear. Either the holder sees the
 * revocation and does nothing, or the successor sees `inside` and waits: never do both act.
 */

import type { Layout } from "../memory/layout.ts";
import type { Leases } from "../memory/leases.ts";

const FREE = 0;
const INSIDE = 1;

export type Claim = "taken" | "held" | "leaving";

export class Role {
  readonly #int32: Int32Array;
  readonly #word: number;
  readonly #leases: Leases;

  constructor(layout: Layout, leases: Leases) {
    this.#int32 = layout.memory.int32;
    this.#word = layout.take();
    this.#leases = leases;
  }

  /** `"leaving"` means that the holder is revoked, and has not come out of its last call. */
  claim(lease: number): Claim {
    for (;;) {
      const word = Atomics.load(this.#int32, this.#word);
      if (word !== FREE && !this.#leases.isRevoked(word >> 1)) return "held";
      if (word & INSIDE) return "leaving";
      if (this.#swap(word, lease << 1)) return "taken";
    }
  }

  /** Returns false if a successor has the role. */
  enter(lease: number): boolean {
    return this.#swap(lease << 1, lease << 1 | INSIDE);
  }

  leave(lease: number): void {
    this.#swap(lease << 1 | INSIDE, lease << 1);
  }

  release(lease: number): void {
    this.#swap(lease << 1, FREE);
  }

  isInside(lease: number): boolean {
    return Atomics.load(this.#int32, this.#word) === (lease << 1 | INSIDE);
  }

  #swap(expected: number, next: number): boolean {
    return Atomics.compareExchange(this.#int32, this.#word, expected, next) === expected;
  }
}
