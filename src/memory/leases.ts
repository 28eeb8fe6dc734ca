/** Revocable handles. A lease is an owner in a table that is laid out when it is first needed. */

import { fingerprint, refusal } from "./header.ts";
import type { Deferred, LazySegment } from "./lazy_segment.ts";
import { MAX_OWNERS, Owners, ownerTableBytes } from "./owners.ts";

/** The id in a handle that nobody can revoke. It has generation 0, so no lease shares it. */
export const NO_LEASE = 1;

export const LEASE_BYTES: number = ownerTableBytes(MAX_OWNERS);

/**
 * Thrown by every call on a channel object, and every allocation on a heap object, whose lease has
 * been revoked.
 *
 * @example
 * ```ts
 * import { codecs, LeaseRevokedError, SharedChannel } from "@lockfree/queues";
 * import { assertThrows } from "@std/assert";
 *
 * const lease = SharedChannel.create({ capacity: 1, codec: codecs.int32 }).lease();
 * const leased = SharedChannel.attach(lease.handle);
 * lease.revoke();
 * assertThrows(() => leased.tryReceive(), LeaseRevokedError);
 * ```
 */
export class LeaseRevokedError extends Error {
  /** Always `"LeaseRevokedError"`. */
  override readonly name = "LeaseRevokedError";

  /** Builds the error for a failed `action`, such as `"send"`. */
  constructor(action: string = "use the channel") {
    super(`Cannot ${action}: the handle's lease has been revoked`);
  }
}

let lastSigned: readonly [number, number] | undefined;

/** A lease as a handle has it. */
export function signLease(id: number): readonly [number, number] {
  if (lastSigned?.[0] !== id) lastSigned = Object.freeze([id, fingerprint([id])] as const);
  return lastSigned;
}

/** Returns the id of the lease in a handle of `kind`. */
export function checkLease(kind: string, lease: readonly [number, number]): number {
  if (Array.isArray(lease) && Number.isInteger(lease[0]) && lease[1] === fingerprint([lease[0]])) {
    return lease[0];
  }
  throw refusal(kind, "the handle's lease is damaged");
}

class LeaseFence {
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

  constructor(lazy: LazySegment) {
    this.#owners = lazy.defer((layout) => new Owners(layout, MAX_OWNERS), LEASE_BYTES);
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

  fence(id: number): LeaseFence | undefined {
    return id === NO_LEASE ? undefined : new LeaseFence(this, id);
  }
}
