/** The public face of a broadcast. The work is done in `sender.ts` and `../transports/broadcast/`. */

import { checkCreated, checkFlag, refuseOptions } from "../checks.ts";
import type { Codec } from "../codecs/codec.ts";
import { heapOver, type SharedHeap } from "../heap/shared_heap.ts";
import { printAs } from "../inspect.ts";
import { NO_LEASE } from "../memory/leases.ts";
import type { BlockingOptions, WaitOptions } from "../waiting/options.ts";
import {
  allocate,
  type BroadcastHandle,
  type BroadcastOptions,
  open,
  plan,
  withLease,
} from "./handle.ts";
import { Sender } from "./sender.ts";
import { SharedState } from "./shared_state.ts";
import { closerFor, type StreamOptions, writableOf } from "./streams.ts";
import { subscribeTo, type Subscription } from "./subscription.ts";

const KIND = "SharedBroadcast";

/** Options of {@linkcode SharedBroadcast.subscribe}. */
export interface SubscribeOptions {
  /**
   * Makes senders wait for this subscription, as for a full channel, so that it misses nothing. If its
   * reader stalls or dies, they wait until it is closed. Default false.
   */
  lossless?: boolean;
}

/**
 * Gives every message to each of its {@linkcode Subscription}s, in one order and from one encoding. Any
 * number of threads may send. No stalled or killed thread blocks the others, unless it reads a lossless
 * subscription.
 *
 * @example
 * ```ts
 * import { SharedBroadcast } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const prices = SharedBroadcast.create<number>({ capacity: 2 });
 * const display = SharedBroadcast.attach(prices.handle).subscribe(); // In any thread.
 * for (const price of [10, 11, 12]) await prices.send(price);
 * prices.close();
 * assertEquals([[...display], display.missed], [[11, 12], 1]);
 * ```
 */
export class SharedBroadcast<T, R extends T = T> {
  /** Send this to another thread, and {@linkcode SharedBroadcast.attach} it there. */
  readonly handle: BroadcastHandle<T, R>;
  #heap: SharedHeap | undefined;
  readonly #state: SharedState<T>;
  readonly #sender: Sender<T>;

  static {
    printAs(this.prototype, (broadcast) => {
      if (!(#state in broadcast)) return [KIND, {}];
      const { settings: { capacity, history, codec }, closed, reason } = broadcast.#state;
      const state = closed ? "closed" : "open";
      return [KIND, { capacity, history, state, reason, codec: codec.name }];
    });
  }

  private constructor(handle: BroadcastHandle<T>, state: SharedState<T>) {
    checkCreated(KIND, state instanceof SharedState);
    this.handle = handle as BroadcastHandle<T, R>;
    this.#state = state;
    this.#sender = new Sender(state, NO_LEASE);
  }

  /** Creates an open broadcast without subscriptions. */
  static create<T = unknown, R extends T = T>(
    options: BroadcastOptions<T, R>,
  ): SharedBroadcast<T, R> {
    const { handle, state } = allocate<T, BroadcastHandle<T>>(plan(options, KIND));
    const broadcast = new SharedBroadcast<T, R>(handle, state);
    broadcast.#heap = options.heap;
    return broadcast;
  }

  /** Opens the broadcast behind a handle, in any thread. Only a custom codec is passed again. */
  static attach<T, R extends T = T>(
    handle: BroadcastHandle<T, R>,
    customCodec?: Codec<T>,
  ): SharedBroadcast<T, R> {
    const state = open(handle, customCodec, KIND);
    return new SharedBroadcast(withLease<BroadcastHandle<T>>(handle, NO_LEASE), state);
  }

  /** The heap whose blocks it carries, if it was created with one. */
  get heap(): SharedHeap | undefined {
    const { heap } = this.#state.settings;
    return this.#heap ??= heap && heapOver(heap);
  }

  /** The number of messages that it keeps, unless they are over its byte budget. */
  get capacity(): number {
    return this.#state.capacity;
  }

  /** Whether any thread has closed the broadcast. */
  get closed(): boolean {
    return this.#state.closed;
  }

  /**
   * Returns a subscription, which begins with up to `history` of the last messages. It lasts until it is
   * closed. Throws a `RangeError` if 1,024 of its kind are open.
   */
  subscribe(options: SubscribeOptions = {}): Subscription<T, R> {
    return subscribeTo(this.handle, this.#state, checkFlag("subscribe", options, "lossless"));
  }

  /** Sends `value`, or returns false if a lossless subscription has no room. Throws if it is closed. */
  trySend(value: T): boolean;
  trySend(value: T, options?: unknown): boolean {
    if (options !== undefined) refuseOptions("trySend", options);
    return this.#sender.trySend(value);
  }

  /**
   * Sends `value` as it is now, once every lossless subscription has room. Sends complete in call order.
   * A call that is aborted, times out or rejects has sent nothing.
   */
  send(value: T, options?: WaitOptions): Promise<void> {
    return this.#sender.send(value, options);
  }

  /** Sends `value`, and blocks the thread until every lossless subscription has room. */
  sendSync(value: T, options?: BlockingOptions): void {
    this.#sender.sendSync(value, options);
  }

  /**
   * Drops the messages that it keeps now, history included, and frees their blocks. Returns how many of
   * them could still have been received. A subscription counts those sent since it began as `missed`, even a
   * lossless one.
   */
  clear(): number;
  clear(options?: unknown): number {
    refuseOptions("clear", options);
    const count = this.#state.broadcast!.clear();
    this.#state.room.broadcast();
    return count;
  }

  /**
   * Refuses further sends and wakes every waiter. Subscriptions still get the messages that are kept.
   * The first close decides the reason. With one, their iterators throw at the end.
   */
  close(reason?: string | Error): void;
  close(reason?: string | Error, options?: unknown): void {
    refuseOptions("close", options);
    this.#sender.close(reason);
  }

  /** A stream that sends its chunks. Closing it closes the broadcast, and aborting it gives a reason. */
  writable(options: StreamOptions = {}): WritableStream<T> {
    const close = closerFor("make a writable stream", options, (why) => this.#state.close(why));
    return writableOf(this.#sender, close, () => close());
  }
}
