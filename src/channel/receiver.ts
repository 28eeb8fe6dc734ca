/** The receiving side of one channel object: the try, blocking and async forms, over a transport. */

import type { Codec } from "../codecs/codec.ts";
import { sizeOf } from "../queues/contract.ts";
import { canBlock } from "../runtime/host.ts";
import type { ReceivingEnd } from "../transports/transport.ts";
import { Blocker } from "../waiting/blocking.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  type WaitOptions,
} from "../waiting/options.ts";
import type { EventCount } from "../waiting/event_count.ts";
import { EventTicket } from "../waiting/event_ticket.ts";
import { gapFor } from "../waiting/spin.ts";
import { PENDING, PendingCall } from "../waiting/pending_call.ts";
import { yieldBudget } from "../waiting/yield_budget.ts";
import { CallList, type Owner } from "../waiting/call_list.ts";
import type { Access } from "./access.ts";
import { BatchLender, type BatchTarget, checkRange, checkTarget } from "./batch.ts";

/** What a receiver reads: a channel, or one subscription of a broadcast. */
export interface Source<T> extends Owner {
  readonly transport: ReceivingEnd<T>;
  readonly codec: Codec<T>;
  /** What it waits for. */
  readonly message: EventCount;
  readonly closed: boolean;
  /** Whether it is closed and has no message left. */
  readonly drained: boolean;
  readonly reason: string | undefined;
  closedError(action: string): Error;
}

export class Receiver<T> {
  declare readonly state: Source<T>;
  declare readonly access: Access;
  declare readonly waiters: CallList;
  /** When a `select` last chose this object. The fair choice is the one that has waited longest. */
  selectedAt = 0;
  declare private readonly transport: ReceivingEnd<T>;
  readonly #batches = new BatchLender<T>();
  #blocker: Blocker | undefined;
  #selects: CallList | undefined;
  #selectsPastEnd: CallList | undefined;
  /** The error of a message that a batch could not decode after storing others. It is due next. */
  #failure: { error: unknown } | undefined;

  constructor(state: Source<T>, access: Access) {
    this.state = state;
    this.access = access;
    this.transport = state.transport;
    this.waiters = this.#newList();
  }

  get blocker(): Blocker {
    return this.#blocker ??= new Blocker([new EventTicket(this.state.message, true)]);
  }

  /** The pending selects that include this object. They stand behind its {@link waiters}. */
  get selects(): CallList {
    return this.#selects ??= this.#newList();
  }

  /** The selects that wait for other channels, since this one is drained. */
  get selectsPastEnd(): CallList {
    return this.#selectsPastEnd ??= this.#newList();
  }

  /** Whether this object has had the last of the channel. */
  get drained(): boolean {
    return this.#failure === undefined && this.state.drained;
  }

  /** Whether a receive is likely to end at once, in one way or another. */
  get ready(): boolean {
    return sizeOf(this.transport) > 0 || this.state.closed || this.#failure !== undefined ||
      !this.access.usable;
  }

  detach(): void {
    this.waiters.hurry();
    this.#selects?.hurry();
    this.access.detach();
    this.waiters.advance();
    this.#selects?.advance();
    this.#selectsPastEnd?.advance();
  }

  tryReceive(): T | undefined {
    this.#selects?.hurry();
    return !this.waiters.pending || this.#finishWaiters() ? this.#attempt() : undefined;
  }

  /** Like {@link tryReceive}, but settles no other call. */
  takeIfFirst(): T | undefined {
    return this.waiters.pending ? undefined : this.#attempt();
  }

  /** Returns `undefined` once the channel is drained. */
  nextSync(timeout: number | undefined): T | undefined {
    const value = this.tryReceive();
    return value !== undefined ? value : this.#block(timeout);
  }

  #block(timeout: number | undefined): T | undefined {
    const { blocker } = this;
    let value: T | undefined;
    blocker.start("receive", gapFor(this.transport.takeLead(), true), timeout);
    try {
      while (value === undefined && !this.drained) {
        blocker.next();
        value = this.tryReceive();
      }
    } finally {
      blocker.finish();
    }
    return value;
  }

  receiveSync(options: BlockingOptions | undefined): T {
    if (options !== undefined || !canBlock) checkBlocking("receive", options);
    return this.#orClosed(this.nextSync(options?.timeout));
  }

  /** Whether a new call should let the event loop turn first. One that parks does so anyway. */
  mustYield(): boolean {
    return yieldBudget.isSpent() && this.ready;
  }

  /** What a new async call gets without waiting or yielding. */
  takeAtOnce(): T | undefined {
    const { waiters } = this;
    if (waiters.pending) return undefined;
    if (yieldBudget.isSpent()) return this.ready ? undefined : this.#attempt();
    const value = this.#attempt();
    return value !== undefined ? value : waiters.waiter.spin.forAnswer(this.#retry);
  }

  readonly #retry = (): T | undefined => this.#attempt();

  /**
   * Starts a call for which {@link takeAtOnce} had nothing. `finish` gets the message, or `undefined`
   * once the channel is drained or the call `isWithdrawn`.
   */
  takeLater<R>(
    options: WaitOptions | undefined,
    finish: (value: T | undefined) => R,
    isWithdrawn?: () => boolean,
  ): PendingCall<T | undefined, R> {
    this.#selects?.hurry(); // One that only waits for a turn was called first.
    const withdrawable = isWithdrawn !== undefined;
    const call = new PendingCall({ action: "receive", options, withdrawable, finish });
    call.join(
      this.waiters,
      isWithdrawn === undefined ? this.#take : () => isWithdrawn() ? undefined : this.#take(),
    ).start(this.mustYield());
    return call;
  }

  readonly #take = (): T | undefined | typeof PENDING => {
    const value = this.#attempt();
    return value !== undefined || this.state.drained ? value : PENDING;
  };

  receive(options: WaitOptions | undefined): Promise<T> {
    try {
      checkWait("receive", options);
      const value = this.takeAtOnce();
      return value === undefined
        ? this.takeLater(options, this.#orClosed).promise
        : yieldBudget.resolved(value);
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  readonly #orClosed = (value: T | undefined): T => {
    if (value === undefined) throw this.state.closedError("receive");
    return value;
  };

  /** The result of an iterator's step. The end is an error if the channel was closed with a reason. */
  step(value: T | undefined): IteratorResult<T, undefined> {
    if (value !== undefined) return { done: false, value };
    if (this.state.reason !== undefined) throw this.state.closedError("receive");
    return { done: true, value: undefined };
  }

  tryReceiveMany(target: BatchTarget<T>, start: number, end: number | undefined): number {
    const stop = checkRange("receive", target, start, end);
    checkTarget(target, this.state.codec);
    this.#selects?.hurry();
    return !this.waiters.pending || this.#finishWaiters()
      ? this.#attemptMany(target, start, stop)
      : 0;
  }

  receiveManySync(target: BatchTarget<T>, options: BlockingOptions | undefined): number {
    checkBlocking("receiveMany", options);
    let count = this.tryReceiveMany(target, 0, undefined);
    if (count > 0) return count;
    const { blocker } = this;
    blocker.start(
      "receive",
      gapFor(this.transport.takeLead(), true, target.length),
      options?.timeout,
    );
    try {
      while (count === 0) {
        this.#checkCanWait(target);
        blocker.next();
        count = this.tryReceiveMany(target, 0, undefined);
      }
    } finally {
      blocker.finish();
    }
    return count;
  }

  receiveMany(target: BatchTarget<T>, options: WaitOptions | undefined): Promise<number> {
    const attempt = (): number | typeof PENDING => {
      checkTarget(target, this.state.codec);
      const count = this.#attemptMany(target, 0, target.length);
      if (count === 0) this.#checkCanWait(target);
      return count || PENDING;
    };
    try {
      checkWait("receiveMany", options);
      checkRange("receive", target, 0);
      this.#selects?.hurry();
      const yieldFirst = this.mustYield();
      const count = this.waiters.pending || yieldFirst ? PENDING : attempt();
      if (count !== PENDING) return yieldBudget.resolved(count);
      return new PendingCall({ action: "receive", options, finish: (count: number) => count })
        .join(this.waiters, attempt).start(yieldFirst);
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  clear(): number {
    const { access, transport } = this;
    access.check("clear");
    if (this.waiters.pending) this.#finishWaiters();
    const keepsRole = access.holdsRole;
    const mark = transport.countIn();
    let count = 0;
    try {
      if (!access.enter()) return 0;
      while (transport.outstanding(mark) > 0 && transport.dropOldest(access.fence)) count++;
    } finally {
      access.leave();
      if (!keepsRole) access.releaseRole();
    }
    return count;
  }

  #newList(): CallList {
    return new CallList(this.state.message, "receive", this.state);
  }

  /** No form overtakes this object's pending async receives. Returns whether none is left. */
  #finishWaiters(): boolean {
    // From inside a codec the attempt goes ahead, for the transport to refuse it.
    return this.waiters.attempting || this.waiters.advance();
  }

  #checkCanWait(target: BatchTarget<T>): void {
    if (target.length === 0) {
      throw new RangeError(
        "Cannot receive: the target has length 0; size it first, as in new Array(64)",
      );
    }
    if (this.drained) throw this.state.closedError("receive");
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
