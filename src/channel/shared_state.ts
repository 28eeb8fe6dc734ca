/** Everything in a channel's buffer, as one object sees it. */

import type { Codec } from "../codecs/codec.ts";
import type { Layout } from "../memory/layout.ts";
import type { Memory } from "../memory/memory.ts";
import { COUNT_MASK } from "../queues/contract.ts";
import { type Algorithm, ALGORITHMS } from "../transports/algorithms.ts";
import { Closure } from "./closure.ts";
import { ChannelClosedError } from "./errors.ts";
import { Leases } from "./leases.ts";
import { Role } from "./role.ts";
import type { Geometry, Transport } from "../transports/transport.ts";
import type { WakeWord } from "../waiting/wake_word.ts";
import { Condition } from "../waiting/condition.ts";

export type Side = "send" | "receive";

export interface Settings<T> extends Geometry {
  readonly algorithm: Algorithm;
  readonly codec: Codec<T>;
  readonly wakeWord: WakeWord;
}

export class SharedState<T> {
  readonly settings: Settings<T>;
  readonly memory: Memory;
  /** What receivers wait for. */
  readonly message: Condition;
  /** What senders and flushes wait for. */
  readonly room: Condition;
  readonly leases: Leases;
  /** Present on one-to-one algorithms. */
  readonly roles: Readonly<Record<Side, Role>> | undefined;
  readonly transport: Transport<T>;
  readonly #closure: Closure;

  constructor(layout: Layout, settings: Settings<T>) {
    const { oneToOne, build } = ALGORITHMS[settings.algorithm];
    this.settings = settings;
    this.memory = layout.memory;
    this.#closure = new Closure(layout);
    this.leases = new Leases(layout);
    this.message = new Condition(layout, settings.wakeWord, () => this.transport.watch("in"));
    this.room = new Condition(layout, settings.wakeWord, () => this.transport.watch("out"));
    this.roles = oneToOne
      ? { send: new Role(layout, this.leases), receive: new Role(layout, this.leases) }
      : undefined;
    this.transport = build(layout, settings, settings.codec);
  }

  close(reason: string | undefined): void {
    this.#closure.request(reason);
    this.transport.seal();
    this.wakeAll();
  }

  get closed(): boolean {
    if (!this.#closure.requested) return false;
    this.transport.seal(); // The closer may have stopped before it got that far.
    return true;
  }

  get drained(): boolean {
    return this.closed && this.outstanding(this.transport.countIn()) === 0;
  }

  get reason(): string | undefined {
    return this.#closure.reason;
  }

  closedError(action: string): ChannelClosedError {
    return new ChannelClosedError(action, this.reason);
  }

  /** How many of the first `countIn` messages no receiver has taken yet. */
  outstanding(countIn: number): number {
    const count = (countIn - this.transport.countOut()) & COUNT_MASK;
    // A count of takes may trail its operation by one.
    return count > this.transport.capacity + 1 ? 0 : count;
  }

  wakeAll(): void {
    this.message.signal();
    this.room.signal();
  }

  /** Returns false while the holder is inside a call that keeps a role from its successor. */
  revoke(lease: number, exited: boolean): boolean {
    this.leases.revoke(lease);
    const roles = Object.values(this.roles ?? {});
    if (exited && ALGORITHMS[this.settings.algorithm].resumable) {
      for (const role of roles) role.leave(lease);
    }
    this.wakeAll();
    return !roles.some((role) => role.isInside(lease));
  }
}
