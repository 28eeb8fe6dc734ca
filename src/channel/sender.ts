/** The sending side of one channel object: the try, blocking and async forms, over a transport. */

import { checkObject, describe, isError } from "../checks.ts";
import { NumericCodec } from "../codecs/numeric.ts";
import { canBlock } from "../runtime/host.ts";
import type { Batch, SendingEnd, Unsent } from "../transports/transport.ts";
import { EventTicket } from "../waiting/event_ticket.ts";
import { gapFor, thread } from "../waiting/spin.ts";
import { Blocker, mayAdvanceOthers } from "../waiting/blocking.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  realStartOf,
  startOf,
  WAIT_KEYS,
  type WaitOptions,
} from "../waiting/options.ts";
import { PENDING, PendingCall } from "../waiting/pending_call.ts";
import { Throttle } from "../waiting/throttle.ts";
import { LoopDetector, yieldBudget } from "../waiting/yield_budget.ts";
import { CallList } from "../waiting/call_list.ts";
import { Access } from "./access.ts";
import { BatchLender, checkRange } from "./batch.ts";
import { ChannelClosedError, withSent } from "./errors.ts";
import { type Remainder, remainingBlock, remainingMessages } from "./remainder.ts";
import type { SharedState } from "./shared_state.ts";

/** Options of {@linkcode SharedChannel.sendMany}. */
export interface SendManyOptions extends WaitOptions {
  /** Its `sent` is kept at the number of values sent, for when an abort's reason cannot hold it. */
  progress?: { sent: number };
}

const SEND_MANY_KEYS = [...WAIT_KEYS, "progress"];

function sentAtOnce<R>(result: R, options: WaitOptions | undefined): Promise<R> {
  return options?.signal === undefined
    ? yieldBudget.resolvedLate(result)
    : yieldBudget.resolved(result);
}

/** For a call that fails already: that error stands, whatever a setter throws. */
function tell(progress: { sent: number }, sent: number): void {
  try {
    progress.sent = sent;
  } catch { /* See above. */ }
}

export class Sender<T> {
  declare readonly state: SharedState<T>;
  declare readonly access: Access;
  declare readonly waiters: CallList;
  declare private readonly transport: SendingEnd<T>;
  /** How many of this object's async sends have failed because the channel was closed. */
  refusedByClose = 0;
  /** Its async sends that wait for room. */
  pendingSends = 0;
  /** Whether it has finished, or waits to. */
  finished = false;
  readonly #batches = new BatchLender<T>();
  readonly #throttle: Throttle;
  #blocker: Blocker | undefined;
  #loop: LoopDetector | undefined;

  constructor(state: SharedState<T>, lease: number) {
    const { room, transport } = state;
    this.#throttle = new Throttle(transport);
    this.access = new Access(state, "send", lease);
    this.waiters = new CallList(room, "send", state, this.#throttle);
    this.state = state;
    this.transport = transport;
  }

  private get blocker(): Blocker {
    return this.#blocker ??= new Blocker([new EventTicket(this.state.room, true)], this.#throttle);
  }

  detach(): void {
    this.waiters.hurry();
    this.access.detach();
    this.waiters.advance();
  }

  /** Closes the channel, behind the sends that only wait for a turn of the event loop. */
  close(reason: unknown): void {
    this.access.check("close");
    if (reason !== undefined && typeof reason !== "string" && !isError(reason)) {
      throw new TypeError(
        `Cannot close: reason must be a string or an Error, got ${describe(reason)}`,
      );
    }
    this.waiters.hurry();
    this.state.close(typeof reason === "object" ? String(reason.message) : reason);
  }

  trySend(value: T): boolean {
    if (this.finished) throw this.#finishedError();
    if (this.access.free && !this.waiters.pending) {
      return this.transport.send(value) ? thread.hasSent = true : this.#refused();
    }
    if (!this.#isFirst() || !this.#enter()) {
      this.transport.hold(value).discard(); // A bad value is an error on a full channel too.
      return this.#refused();
    }
    try {
      if (this.transport.send(value)) return thread.hasSent = true;
    } finally {
      this.access.leave();
    }
    return this.#refused();
  }

  sendSync(value: T, options: BlockingOptions | undefined): void {
    if (options !== undefined || !canBlock) checkBlocking("send", options);
    if (this.finished) throw this.#finishedError();
    const started = realStartOf(options);
    const unsent = this.#isFirst() ? this.#offer(value) : this.transport.hold(value);
    if (unsent === undefined) return;
    this.#block(unsent, options?.timeout, started);
  }

  send(value: T, options: WaitOptions | undefined): Promise<void> {
    try {
      checkWait("send", options);
      if (this.finished) return yieldBudget.rejectedLate(this.#finishedError());
      const started = startOf(options);
      const yieldFirst = this.#mustYield(options);
      const unsent = !yieldFirst && this.#isFirst()
        ? this.#offer(value)
        : this.transport.hold(value);
      return unsent === undefined
        ? sentAtOnce(undefined, options)
        : this.#sendLater(unsent.keep(), options, started, yieldFirst);
    } catch (error) {
      return yieldBudget.rejectedLate(this.#noteFailure(error));
    }
  }

  #sendLater(
    unsent: Unsent,
    options: WaitOptions | undefined,
    started: number | undefined,
    yieldFirst: boolean,
  ): Promise<void> {
    this.pendingSends++;
    return new PendingCall({
      action: "send",
      options,
      started,
      finish: () => void this.pendingSends--,
      explain: (error) => (this.pendingSends--, unsent.discard(), this.#noteFailure(error)),
    }).join(this.waiters, () => this.#resend(unsent) ? undefined : PENDING).start(yieldFirst);
  }

  forceSend(value: T): void {
    this.access.check();
    if (this.finished) throw this.#finishedError();
    if (this.waiters.pending) this.waiters.advance();
    if (this.state.closed || !this.transport.forceSend(value)) {
      this.#checkOpen();
      throw new Error("Cannot force a send: other senders hold all of the channel's memory");
    }
    this.state.room.signal(); // What it dropped may leave room, or end a flush.
  }

  trySendMany(values: ArrayLike<T>, start: number, end: number | undefined): number {
    const batch = this.#batches.lend(values, 0, 0);
    let first = 0;
    try {
      batch.end = checkRange("send", values, start, end);
      if (this.finished) throw this.#finishedError();
      batch.at = first = start;
      if (this.#isFirst()) this.#offerMany(batch)?.discard();
      if (batch.at < batch.end || batch.at === start) this.#checkOpen();
      return batch.at - start;
    } catch (error) {
      throw withSent(error, batch.at - first);
    } finally {
      this.#batches.giveBack(batch);
    }
  }

  sendManySync(values: ArrayLike<T>, options: BlockingOptions | undefined): number {
    const batch = this.#batches.lend(values, 0, 0);
    try {
      checkBlocking("sendMany", options);
      const length = batch.end = checkRange("send", values, 0);
      if (this.finished) throw this.#finishedError();
      const started = realStartOf(options);
      if (length === 0) this.#checkOpen();
      for (let waitedAt = -1;;) {
        const unsent = this.#isFirst() ? this.#offerMany(batch) : undefined;
        if (batch.at === length) return length;
        if (unsent !== undefined) {
          this.#block(unsent, options?.timeout, started, length);
          batch.at++;
        } else {
          if (waitedAt !== batch.at) this.#startBlocking(options?.timeout, started, length);
          waitedAt = batch.at;
          this.#checkOpen();
          this.blocker.next();
        }
      }
    } catch (error) {
      throw withSent(error, batch.at);
    } finally {
      this.#blocker?.finish();
      this.#batches.giveBack(batch);
    }
  }

  sendMany(values: ArrayLike<T>, options: SendManyOptions | undefined): Promise<number> {
    const batch: Batch<T> = { items: values as T[], at: 0, end: 0 };
    let progress = { sent: 0 };
    try {
      if (options?.progress !== undefined) {
        checkObject("sendMany", "progress", options.progress);
        options.progress.sent = 0;
        progress = options.progress;
      }
      checkWait("sendMany", options, SEND_MANY_KEYS);
      batch.end = checkRange("send", values, 0);
      if (this.finished) return yieldBudget.rejectedLate(withSent(this.#finishedError(), 0));
      const started = startOf(options);
      if (batch.end === 0) this.#checkOpen();
      const yieldFirst = this.#mustYield(options);
      const isFirst = !yieldFirst && this.#isFirst();
      const refused = isFirst ? this.#offerMany(batch) : undefined;
      if (isFirst && batch.at === batch.end && !this.waiters.pending) {
        return sentAtOnce(progress.sent = batch.at, options);
      }
      const rest = this.#snapshot(batch, refused);
      const signal = options?.signal;
      let reported = -1;
      const report = (): number => {
        const sent = batch.at + rest.sent;
        if (sent !== reported) progress.sent = reported = sent;
        return sent;
      };
      try {
        report(); // Only now: a setter could encode over the refused message.
      } catch (error) {
        rest.discard();
        throw error;
      }
      this.pendingSends++;
      return new PendingCall({
        action: "send",
        options,
        started,
        report,
        finish: () => (this.pendingSends--, report()),
        explain: (error) => {
          this.pendingSends--;
          rest.discard();
          tell(progress, batch.at + rest.sent);
          return withSent(this.#noteFailure(error), batch.at + rest.sent, signal);
        },
      }).join(this.waiters, () => rest.send() ? undefined : PENDING).start(yieldFirst);
    } catch (error) {
      tell(progress, batch.at);
      return yieldBudget.rejectedLate(
        withSent(this.#noteFailure(error), batch.at, options?.signal),
      );
    }
  }

  /**
   * In a busy loop, a send that can be aborted yields first and acts afterwards. One that cannot goes
   * at once and settles after the turn, so that a caller who does not await it can rely on it.
   */
  #mustYield(options: WaitOptions | undefined): boolean {
    return options?.signal !== undefined && (this.#loop ??= new LoopDetector()).mustYield();
  }

  /** Whether no async send of this object is pending. Only a forced send overtakes those. */
  #isFirst(): boolean {
    return !this.waiters.pending || this.waiters.advance();
  }

  /** After true, call `access.leave`. */
  #enter(): boolean {
    return this.access.free || this.access.enter();
  }

  /** Returns the message if it has to wait. */
  #offer(value: T): Unsent | undefined {
    thread.hasSent = true;
    return this.access.free ? this.transport.offer(value) : this.#offerGuarded(value);
  }

  #offerGuarded(value: T): Unsent | undefined {
    if (!this.access.enter()) return this.transport.hold(value);
    try {
      return this.transport.offer(value);
    } finally {
      this.access.leave();
    }
  }

  #offerMany(batch: Batch<T>): Unsent | undefined {
    if (!this.#enter()) return undefined;
    try {
      thread.hasSent = true;
      return this.transport.sendMany(batch);
    } finally {
      this.access.leave();
    }
  }

  #resend(unsent: Unsent): boolean {
    if (!this.#enter()) return this.#refused();
    try {
      if (unsent.send()) return thread.hasSent = true;
    } finally {
      this.access.leave();
    }
    return this.#refused();
  }

  /** Blocks until `unsent` is sent. */
  #block(unsent: Unsent, timeout?: number, started?: number, batch?: number): void {
    try {
      // Other calls may settle meanwhile, and a progress setter or a stream's sink may encode something.
      if (mayAdvanceOthers()) unsent.keep();
      this.#startBlocking(timeout, started, batch);
      this.#checkOpen();
      do this.blocker.next(); while (!this.#isFirst() || !this.#resend(unsent));
    } finally {
      unsent.discard();
      this.blocker.finish();
    }
  }

  #startBlocking(timeout?: number, started?: number, batch?: number): void {
    this.blocker.start("send", gapFor(this.transport.takeLead(), false, batch), timeout, started);
  }

  #noteFailure(error: unknown): unknown {
    if (error instanceof ChannelClosedError) this.refusedByClose++;
    return error;
  }

  #finishedError(): Error {
    const error = this.state.closedError("send");
    if (!this.state.closed) {
      error.message = "Cannot send: this object has finished; call finish() after its last send";
    }
    return error;
  }

  #refused(): false {
    this.#checkOpen();
    return false;
  }

  #checkOpen(): void {
    if (this.state.closed) throw this.state.closedError("send");
  }

  /** The rest of a batch as it is now. `refused` is its first message, if that is encoded already. */
  #snapshot({ items, at, end }: Batch<T>, refused: Unsent | undefined): Remainder {
    const { codec } = this.state.settings;
    if (codec instanceof NumericCodec && codec.matches(items)) {
      refused?.discard();
      return remainingBlock(items.slice(at, end), this.transport.capacity, (batch) => {
        this.#offerMany(batch)?.discard();
        if (batch.at < batch.end) this.#checkOpen();
      });
    }
    const hold = (i: number): Unsent =>
      (i === 0 && refused || this.transport.hold(items[at + i])).keep();
    return remainingMessages(
      end - at,
      this.transport.capacity,
      hold,
      (unsent) => this.#resend(unsent),
    );
  }
}
