/** The receiving side of one channel object: the try, blocking and async forms, over a transport. */

import { canBlock } from "../runtime/host.ts";
import { Access } from "./access.ts";
import { BatchLender, type BatchTarget, checkRange, checkTarget } from "./batch.ts";
import type { SharedState } from "./shared_state.ts";
import type { Transport } from "../transports/transport.ts";
import { Backoff } from "../waiting/backoff.ts";
import { Blocker } from "../waiting/blocker.ts";
import { PENDING, WaiterList } from "../waiting/waiter_list.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  type WaitOptions,
} from "../waiting/options.ts";
import { rejected, resolved } from "../waiting/turn.ts";

export class Receiver<T> {
  declare readonly state: SharedState<T>;
  declare readonly access: Access;
  declare readonly waiters: WaiterList;
  declare readonly backoff: Backoff;
  /** When a `select` last chose this object. The fair choice is the one that has waited longest. */
  selectedAt = 0;
  declare private readonly transport: Transport<T>;
  readonly #batches = new BatchLender<T>();
  declare private readonly blocker: Blocker;
  /** The error of a message that a batch could not decode after storing others. It is due next. */
  #failure: { error: unknown } | undefined;

  constructor(state: SharedState<T>, lease: number) {
    this.state = state;
    this.access = new Access(state, "receive", lease);
    this.backoff = new Backoff(state.transport.capacity);
    this.waiters = new WaiterList([state.message], this.backoff, true);
    this.transport = state.transport;
    this.blocker = new Blocker(state.message, this.backoff, true);
  }

  tryReceive(): T | undefined {
    // No form overtakes this object's pending async receives.
    return !this.waiters.busy || this.waiters.advance() ? this.#attempt() : undefined;
  }

  /** Returns `undefined` once the channel is drained. */
  nextSync(timeout: number | undefined): T | undefined {
    const value = this.tryReceive();
    return value !== undefined ? value : this.#block(timeout);
  }

  #block(timeout: number | undefined): T | undefined {
    let value: T | undefined;
    this.blocker.start("receive", timeout);
    while (value === undefined && !this.state.drained) {
      this.blocker.next();
      value = this.tryReceive();
    }
    return value;
  }

  receiveSync(options: BlockingOptions | undefined): T {
    if (options !== undefined || !canBlock) checkBlocking("receive", options);
    const value = this.nextSync(options?.timeout);
    if (value === undefined) throw this.state.closedError("receive");
    return value;
  }

  /**
   * Receives and settles with `deliver`'s result. It gets `undefined` once the channel is drained.
   * A result from `withdrawn` settles a pending call without taking a message.
   */
  next<R>(
    options: WaitOptions | undefined,
    deliver: (value: T | undefined) => R,
    withdrawn?: () => R | undefined,
  ): Promise<R> {
    try {
      checkWait("receive", options);
      const value = this.waiters.busy ? undefined : this.#attempt();
      return value === undefined
        ? this.#nextLater(options, deliver, withdrawn)
        : resolved(deliver(value));
    } catch (error) {
      return rejected(error);
    }
  }

  #nextLater<R>(
    options: WaitOptions | undefined,
    deliver: (value: T | undefined) => R,
    withdrawn?: () => R | undefined,
  ): Promise<R> {
    const attempt = (): R | typeof PENDING => {
      const result = withdrawn?.();
      if (result !== undefined) return result;
      const value = this.#attempt();
      return value !== undefined || this.state.drained ? deliver(value) : PENDING;
    };
    return this.waiters.add({ action: "receive", options, attempt });
  }

  receive(options: WaitOptions | undefined): Promise<T> {
    return this.next(options, this.#orClosed);
  }

  readonly #orClosed = (value: T | undefined): T => {
    if (value === undefined) throw this.state.closedError("receive");
    return value;
  };

  /** The result of an iterator's step. The end is an error if the channel was closed with a reason. */
  readonly step = (value: T | undefined): IteratorResult<T, undefined> => {
    if (value !== undefined) return { done: false, value };
    if (this.state.reason !== undefined) throw this.state.closedError("receive");
    return { done: true, value: undefined };
  };

  tryReceiveMany(target: BatchTarget<T>, start: number, end: number | undefined): number {
    const stop = checkRange("receive", target, start, end);
    checkTarget(target, this.state.settings.codec);
    return !this.waiters.busy || this.waiters.advance()
      ? this.#attemptMany(target, start, stop)
      : 0;
  }

  receiveManySync(target: BatchTarget<T>, options: BlockingOptions | undefined): number {
    checkBlocking("receiveMany", options);
    let count = this.tryReceiveMany(target, 0, undefined);
    if (count > 0) return count;
    this.blocker.start("receive", options?.timeout, undefined, target.length);
    while (count === 0) {
      this.#checkCanWait(target);
      this.blocker.next();
      count = this.tryReceiveMany(target, 0, undefined);
    }
    return count;
  }

  receiveMany(target: BatchTarget<T>, options: WaitOptions | undefined): Promise<number> {
    const attempt = (): number | typeof PENDING => {
      checkTarget(target, this.state.settings.codec);
      const count = this.#attemptMany(target, 0, target.length);
      if (count === 0) this.#checkCanWait(target);
      return count || PENDING;
    };
    try {
      checkWait("receiveMany", options);
      checkRange("receive", target, 0);
      const count = this.waiters.busy ? PENDING : attempt();
      return count === PENDING
        ? this.waiters.add({ action: "receive", options, attempt })
        : resolved(count);
    } catch (error) {
      return rejected(error);
    }
  }

  #checkCanWait(target: BatchTarget<T>): void {
    if (target.length === 0) {
      throw new RangeError(
        "Cannot receive: the target has length 0; size it first, as in new Array(64)",
      );
    }
    if (this.state.drained) throw this.state.closedError("receive");
  }

  #attempt(): T | undefined {
    if (this.#failure !== undefined) this.#throwFailure();
    return this.access.free ? this.transport.receive(undefined) : this.#receiveGuarded();
  }

  #receiveGuarded(): T | undefined {
    if (!this.access.enter()) return undefined;
    try {
      return this.transport.receive(this.access.fence);
    } finally {
      this.access.leave();
    }
  }

  #attemptMany(target: BatchTarget<T>, start: number, end: number): number {
    if (this.#failure !== undefined) this.#throwFailure();
    if (!this.access.free && !this.access.enter()) return 0;
    const batch = this.#batches.lend(target, start, end);
    try {
      this.transport.receiveMany(batch, this.access.fence);
    } catch (error) {
      if (batch.at === start) throw error;
      this.#failure = { error };
    } finally {
      this.#batches.giveBack(batch);
      this.access.leave();
    }
    return batch.at - start;
  }

  #throwFailure(): never {
    const { error } = this.#failure!;
    this.#failure = undefined;
    throw error;
  }
}
