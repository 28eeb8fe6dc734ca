/** The public face of a channel. The work is done in `sender.ts`, `receiver.ts` and `../transports/`. */

import { checkCreated, checkFlag, refuseOptions } from "../checks.ts";
import type { Codec } from "../codecs/codec.ts";
import { brand } from "../copies.ts";
import { heapOver, type SharedHeap } from "../heap/shared_heap.ts";
import { printAs } from "../inspect.ts";
import { sizeOf } from "../queues/contract.ts";
import type { WorkerLike } from "../runtime/worker_events.ts";
import { keepAlive } from "../waiting/call_list.ts";
import { Access } from "./access.ts";
import type { BatchTarget } from "./batch.ts";
import { Finisher } from "./finish.ts";
import { Flusher } from "./flush.ts";
import {
  allocate,
  type ChannelHandle,
  type ChannelOptions,
  open,
  plan,
  reservedBytes,
  withLease,
} from "./handle.ts";
import { BlockingIterator, WaitingIterator } from "./iterators.ts";
import { Receiver } from "./receiver.ts";
import { Sender, type SendManyOptions } from "./sender.ts";
import { SharedState } from "./shared_state.ts";
import { closerFor, readableOf, type StreamOptions, writableOf } from "./streams.ts";
import { tieTo } from "./ties.ts";
import { type BlockingOptions, checkBlocking, type WaitOptions } from "../waiting/options.ts";

/** A handle that its giver can take back. See {@linkcode SharedChannel.lease}. */
export interface Lease<T, R extends T = T> {
  /** Give this to one worker, in place of the channel's own handle. */
  readonly handle: ChannelHandle<T, R>;
  /**
   * Wakes the holder and fails its later calls with `LeaseRevokedError`. It takes no message that
   * is sent after this returns. A one-to-one role passes to a successor once the holder is outside
   * any call; the result says whether it is.
   *
   * On `"spsc"`, `exited: true` also frees the role of a worker that died inside a call. Pass it
   * only once Node or Bun has reported the exit. Deno reports one while the worker still runs.
   */
  revoke(options?: { exited?: boolean }): boolean;
}

/** See {@linkcode SharedChannel.memoryUsage}. */
export interface MemoryUsage {
  /** The address space of its shared buffers. Only the parts that have been used are resident. */
  reservedBytes: number;
  /** Memory in the hands of threads that are inside a call, or died there. Read it when empty. */
  heldBytes: number;
}

/** For `select`. */
export let receiverOf: <T>(channel: SharedChannel<T>) => Receiver<T>;

/**
 * A bounded FIFO channel between threads, in shared memory. Every accepted message is received
 * exactly once and in order, and no stalled or killed thread blocks the others.
 *
 * Each operation has three forms: `try…` never waits, `…Sync` blocks the thread, and the plain one
 * is async. A value that the codec cannot carry throws, and nothing is sent.
 *
 * @example
 * ```ts
 * import { SharedChannel } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const jobs = SharedChannel.create<{ id: number }>({ capacity: 1024 });
 * await jobs.send({ id: 1 });
 * jobs.close();
 *
 * // In a worker, after `worker.postMessage(jobs.handle)`:
 * for (const job of SharedChannel.attach(jobs.handle)) assertEquals(job, { id: 1 });
 * ```
 */
export class SharedChannel<T, R extends T = T> {
  /** Send this to another thread, and {@linkcode SharedChannel.attach} it there. */
  readonly handle: ChannelHandle<T, R>;
  #heap: SharedHeap | undefined;
  readonly #state: SharedState<T>;
  readonly #sender: Sender<T>;
  /** It is typed without `R`, which keeps a channel assignable to one with a wider `R`. */
  readonly #receiver: Receiver<T>;
  #flusher: Flusher | undefined;
  #finisher: Finisher | undefined;

  static {
    receiverOf = (channel) => channel.#receiver;
    brand(this.prototype, "SharedChannel");
    printAs(this.prototype, (channel) => {
      if (!(#state in channel)) return ["SharedChannel", {}];
      const { size, capacity, closed } = channel;
      const { settings: { algorithm, codec }, reason } = channel.#state;
      const state = !closed ? "open" : size > 0 ? "closed" : "drained";
      return ["SharedChannel", { size, capacity, state, reason, algorithm, codec: codec.name }];
    });
  }

  private constructor(handle: ChannelHandle<T>, state: SharedState<T>) {
    checkCreated("SharedChannel", state instanceof SharedState);
    this.#state = state;
    const [lease] = handle.lease;
    this.handle = handle as ChannelHandle<T, R>;
    this.#sender = new Sender(this.#state, lease);
    this.#receiver = new Receiver(state, new Access(state, "receive", lease));
  }

  /** Creates an open, empty channel. */
  static create<T = unknown, R extends T = T>(options: ChannelOptions<T, R>): SharedChannel<T, R> {
    const { handle, state } = allocate<T, ChannelHandle<T>>(plan(options));
    const channel = new SharedChannel<T, R>(handle, state);
    channel.#heap = options.heap;
    return channel;
  }

  /** Opens the channel behind a handle, in any thread. Only a custom codec is passed again. */
  static attach<T, R extends T = T>(
    handle: ChannelHandle<T, R>,
    customCodec?: Codec<T>,
  ): SharedChannel<T, R> {
    const state = open(handle, customCodec);
    return new SharedChannel(withLease<ChannelHandle<T>>(handle, handle.lease[0]), state);
  }

  /** The heap whose blocks it carries, if it was created with one. */
  get heap(): SharedHeap | undefined {
    const { heap } = this.#state.settings;
    return this.#heap ??= heap && heapOver(heap);
  }

  /** The exact number of messages that the channel holds when full. */
  get capacity(): number {
    return this.#state.transport.capacity;
  }

  /** The number of messages in the channel: exact at rest, and an estimate while others use it. */
  get size(): number {
    return sizeOf(this.#state.transport);
  }

  /** Whether any thread has closed the channel. Messages may be left in it. */
  get closed(): boolean {
    return this.#state.closed;
  }

  /** Whether the channel is closed and empty, and this object has no error left to report. */
  get drained(): boolean {
    return this.#receiver.drained;
  }

  /** How many messages {@linkcode SharedChannel.forceSend} has dropped, in all threads. */
  get dropped(): number {
    return this.#state.transport.countDropped();
  }

  /** How many of this object's async sends wait for room. A batch counts as one. */
  get pendingSends(): number {
    return this.#sender.pendingSends;
  }

  /** Sends `value`, or returns false if the channel is full. Throws if it is closed. */
  trySend(value: T): boolean;
  trySend(value: T, options?: unknown): boolean {
    if (options !== undefined) refuseOptions("trySend", options);
    return this.#sender.trySend(value);
  }

  /**
   * Sends `value` as it is now, once there is room. Sends complete in call order. A call that is
   * aborted, times out or rejects has sent nothing.
   */
  send(value: T, options?: WaitOptions): Promise<void> {
    return this.#sender.send(value, options);
  }

  /** Sends `value`, and blocks the thread until there is room. */
  sendSync(value: T, options?: BlockingOptions): void {
    this.#sender.sendSync(value, options);
  }

  /** Sends `value` at once. If the channel is full, its oldest message is dropped. `"mpmc"` only. */
  forceSend(value: T): void;
  forceSend(value: T, options?: unknown): void {
    if (options !== undefined) refuseOptions("forceSend", options);
    this.#sender.forceSend(value);
  }

  /**
   * Sends as many values from `start` up to `end` as fit, and returns how many. An error from any
   * batch send has a `sent` property: how many went before it.
   */
  trySendMany(values: ArrayLike<T>, start: number = 0, end?: number): number {
    return this.#sender.trySendMany(values, start, end);
  }

  /**
   * Sends all of `values` as they are now, waiting for room. Resolves to their number. A call that is
   * aborted, times out or rejects has sent the first `progress.sent` of them, and sends no more.
   */
  sendMany(values: ArrayLike<T>, options?: SendManyOptions): Promise<number> {
    return this.#sender.sendMany(values, options);
  }

  /** Sends all of `values`, blocking the thread for room. Returns their number. */
  sendManySync(values: ArrayLike<T>, options?: BlockingOptions): number {
    return this.#sender.sendManySync(values, options);
  }

  /** Takes the oldest message, or returns `undefined` if there is none. */
  tryReceive(): R | undefined;
  tryReceive(options?: unknown): R | undefined {
    if (options !== undefined) refuseOptions("tryReceive", options);
    return this.#receiver.tryReceive() as R | undefined;
  }

  /**
   * Takes the oldest message, once there is one. Rejects when the channel is drained. A call that is
   * aborted or times out has taken nothing. One that only loses a `Promise.race` still takes one.
   */
  receive(options?: WaitOptions): Promise<R> {
    return this.#receiver.receive(options) as Promise<R>;
  }

  /** Takes the oldest message, blocking the thread for one. Throws when the channel is drained. */
  receiveSync(options?: BlockingOptions): R {
    return this.#receiver.receiveSync(options) as R;
  }

  /** Stores messages in `target` from `start` up to `end`, and returns how many. */
  tryReceiveMany(target: BatchTarget<T>, start: number = 0, end?: number): number {
    return this.#receiver.tryReceiveMany(target, start, end);
  }

  /**
   * Waits for at least one message, stores up to `target.length`, and resolves to how many. A call
   * that is aborted or times out has taken and stored nothing.
   */
  receiveMany(target: BatchTarget<T>, options?: WaitOptions): Promise<number> {
    return this.#receiver.receiveMany(target, options);
  }

  /** Blocks the thread for at least one message, stores up to `target.length`, and returns how many. */
  receiveManySync(target: BatchTarget<T>, options?: BlockingOptions): number {
    return this.#receiver.receiveManySync(target, options);
  }

  /**
   * Drops the messages that the channel holds now, frees their blocks, and returns their number. It
   * acts as a receiver, so on a one-to-one channel no other object may be that.
   */
  clear(): number;
  clear(options?: unknown): number {
    refuseOptions("clear", options);
    return this.#receiver.clear();
  }

  /**
   * Waits until receivers have taken everything sent so far, this object's pending sends included.
   * Rejects if a close refuses one of those, or if the channel is closed with a reason before that.
   * An abort or a timeout ends only the wait: the sends go on.
   */
  flush(options?: WaitOptions): Promise<void> {
    return (this.#flusher ??= new Flusher(this.#sender)).flush(options);
  }

  /**
   * Like {@linkcode SharedChannel.flush}, but blocks the thread. The messages have then been taken,
   * and may not yet be processed. Before an exit, wait for an answer from the receiver instead.
   */
  flushSync(options?: BlockingOptions): void {
    (this.#flusher ??= new Flusher(this.#sender)).flushSync(options);
  }

  /**
   * Says that this object has sent its last message, once its pending async sends are through. Each
   * object counts once, and its later sends throw. When as many as `senders` have finished, the
   * channel closes without a reason. A call that is aborted or times out has not finished, and the
   * sends go on.
   */
  finish(options?: WaitOptions): Promise<void> {
    return (this.#finisher ??= new Finisher(this.#sender)).finish(options);
  }

  /**
   * Like {@linkcode SharedChannel.finish}, but blocks the thread for the pending sends, whose own
   * timeouts cannot fire meanwhile.
   */
  finishSync(options?: BlockingOptions): void {
    (this.#finisher ??= new Finisher(this.#sender)).finishSync(options);
  }

  /** Lets the process end although async calls of this object are pending. Returns the object. */
  unref(): this {
    keepAlive(this.#state, false);
    return this;
  }

  /** Undoes {@linkcode SharedChannel.unref}. Returns the object. */
  ref(): this {
    keepAlive(this.#state, true);
    return this;
  }

  /**
   * Refuses further sends and wakes every waiter. Accepted messages can still be received. It never
   * waits, and the first close decides the reason. With a reason, iterators throw at the end. Of an
   * error, the reason is its message.
   */
  close(reason?: string | Error): void;
  close(reason?: string | Error, options?: unknown): void {
    refuseOptions("close", options);
    this.#sender.close(reason);
  }

  /** Gives up this object: frees its roles and rejects its pending calls. The channel stays open. */
  detach(): void {
    this.#sender.detach();
    this.#receiver.detach();
    this.#flusher?.waiters.advance();
  }

  /** Calls {@linkcode SharedChannel.detach}, for `using`. */
  [Symbol.dispose](): void {
    this.detach();
  }

  /** Makes a handle that can be revoked, to fence off a worker that may outlive `terminate()`. */
  lease(): Lease<T, R> {
    const state = this.#state;
    this.#sender.access.check("lease");
    if (this.#sender.access.fence !== undefined) {
      throw new TypeError(
        "Cannot lease: this object is itself leased, and its lease would not cover the new one",
      );
    }
    const id = state.leases.grant();
    return {
      handle: withLease<ChannelHandle<T, R>>(this.handle, id),
      revoke: (options = {}) => state.revoke(id, checkFlag("revoke", options, "exited")),
    };
  }

  /**
   * Closes the channel with a reason when `worker` crashes or exits, unless `allowExit` is set and the
   * code is 0. Returns a way to untie it. Call it as soon as the worker is started: it listens on this
   * thread's event loop.
   */
  tie(worker: WorkerLike, options: { allowExit?: boolean } = {}): () => void {
    const { access, state } = this.#sender;
    access.check("tie");
    return tieTo(worker, {
      allowExit: checkFlag("tie", options, "allowExit"),
      isClosed: () => state.closed,
      close: (reason) => void (access.fence?.revoked || state.close(reason)),
    });
  }

  /** Reports the channel's memory. It walks the free lists, and is exact on an idle, empty channel. */
  memoryUsage(): MemoryUsage {
    return {
      reservedBytes: reservedBytes(this.handle),
      heldBytes: this.#state.transport.heldBytes(),
    };
  }

  /**
   * The messages as a stream. It ends or fails with the channel. Cancelling it closes the channel, and
   * a read that was pending has taken nothing.
   */
  readable(options: StreamOptions = {}): ReadableStream<R> {
    return readableOf(
      this.#receiver,
      this.#closerFor("make a readable stream", options),
    ) as ReadableStream<R>;
  }

  /**
   * A stream that sends its chunks. Closing it closes the channel, or with several `senders` is this
   * object's `finish`. Aborting it gives a reason, and a write that was waiting for room has sent
   * nothing.
   */
  writable(options: StreamOptions = {}): WritableStream<T> {
    const close = this.#closerFor("make a writable stream", options);
    const counts = this.#state.settings.senders > 1 && !options.preventClose;
    return writableOf(this.#sender, close, counts ? () => this.finish() : () => close());
  }

  #closerFor(action: string, options: StreamOptions): (reason?: string) => void {
    const { access } = this.#sender;
    access.check(action);
    return closerFor(action, options, (reason) => access.usable && this.#state.close(reason));
  }

  /** Yields messages until the channel is drained, blocking the thread between them. */
  [Symbol.iterator](): IterableIterator<R> {
    checkBlocking("for await", undefined);
    return new BlockingIterator(this.#receiver) as Iterable<T> as IterableIterator<R>;
  }

  /**
   * Yields messages until the channel is drained. Leaving the loop takes nothing more: `return()`
   * ends pending steps at once, and they have taken nothing.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<R> {
    return new WaitingIterator(this.#receiver) as AsyncIterable<T> as AsyncIterableIterator<R>;
  }
}
