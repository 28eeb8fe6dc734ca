/** Revocable handles. A lease is an owner in a table that is laid out when it is first needed. */

import type { Annex, Deferred } from "../memory/annex.ts";
import { MAX_OWNERS, Owners, ownerTableBytes } from "../memory/owners.ts";
import type { Fence } from "../queues/contract.ts";

/** The id in a handle that nobody can revoke. It has generation 0, so no lease shares it. */
export const NO_LEASE = 1;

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

export class Leases {
  readonly #owners: Deferred<Owners>;

  constructor(annex: Annex) {
    const bytes = ownerTableBytes(MAX_OWNERS);
    this.#owners = annex.defer((layout) => new Owners(layout, MAX_OWNERS), bytes);
  }

  grant(): number {
    const id = this.#owners.get().add();
    if (id !== undefined) return id;
    throw new RangeError(
      `Cannot lease: ${MAX_OWNERS} leases are out; revoke those of finished workers`,
    );
  }

  revoke(id: number): void {
    this.#owners.get().remove(id);
  }

  isRevoked(id: number): boolean {
    return id !== NO_LEASE && !this.#owners.get().isAlive(id);
  }

  fence(id: number): Fence | undefined {
    return id === NO_LEASE ? undefined : new LeaseFence(this, id);
  }
}
