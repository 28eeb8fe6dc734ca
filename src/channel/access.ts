/** Decides whether one object may use one side of its channel: attached, unrevoked, in its role. */

import { LeaseRevokedError } from "../memory/leases.ts";
import type { Fence } from "../queues/contract.ts";
import type { Role } from "./role.ts";
import type { SharedState, Side } from "./shared_state.ts";

export class Access {
  /** Whether calls can skip {@link enter} and {@link leave}. */
  free = false;
  readonly fence: Fence | undefined;
  readonly #state: SharedState<unknown>;
  readonly #side: Side;
  readonly #lease: number;
  readonly #role: Role | undefined;
  #holdsRole = false;
  #inside = false;
  #detached = false;

  constructor(state: SharedState<unknown>, side: Side, lease: number) {
    this.fence = state.leases.fence(lease);
    this.#state = state;
    this.#side = side;
    this.#lease = lease;
    this.#role = state.roles?.[side];
  }

  get holdsRole(): boolean {
    return this.#holdsRole;
  }

  get usable(): boolean {
    return !this.#detached && !this.fence?.revoked;
  }

  /** Throws if the object has been detached or revoked. */
  check(action: string = this.#side): void {
    if (this.#detached) throw new Error(`Cannot ${action}: this object has been detached`);
    if (this.fence?.revoked) throw new LeaseRevokedError(action);
  }

  /** Returns false while a revoked predecessor is inside a call. After true, call {@link leave}. */
  enter(): boolean {
    this.check();
    const role = this.#role;
    if (role !== undefined && !this.#holdsRole && !this.#claim(role)) return false;
    if (this.fence === undefined) return this.free = true;
    if (role === undefined) return true;
    if (this.#inside) {
      throw new Error(`Cannot ${this.#side}: a codec has called back into its channel`);
    }
    this.#inside = role.enter(this.#lease);
    if (this.#inside && !this.fence.revoked) return true;
    this.leave();
    throw new LeaseRevokedError(this.#side);
  }

  leave(): void {
    if (!this.#inside) return;
    this.#inside = false;
    this.#role!.leave(this.#lease);
    if (this.fence!.revoked) this.#state.wakeAll(); // A successor may be waiting for this.
  }

  detach(): void {
    this.#detached = true;
    this.releaseRole();
  }

  releaseRole(): void {
    this.free = false;
    if (this.#holdsRole) this.#role!.release(this.#lease);
    this.#holdsRole = false;
  }

  #claim(role: Role): boolean {
    const claim = role.claim(this.#lease);
    if (claim === "leaving") return false;
    if (claim === "held") {
      this.check(); // The holder may be this object's own successor.
      const holder = this.#side === "send" ? "sender" : "receiver";
      throw new Error(
        `Cannot ${this.#side}: this "${this.#state.settings.algorithm}" channel already has its one ` +
          `${holder}; detach() that object first, or use "mpmc"`,
      );
    }
    this.#state.transport.resume(this.#side);
    return this.#holdsRole = true;
  }
}
