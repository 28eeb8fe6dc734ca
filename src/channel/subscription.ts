/** The public face of a subscription. The work is done in `receiver.ts` and `../transports/broadcast/`. */

import { refuseOptions } from "../checks.ts";
import type { Codec } from "../codecs/codec.ts";
import { brand } from "../copies.ts";
import { heapOver, type SharedHeap } from "../heap/shared_heap.ts";
import { printAs } from "../inspect.ts";
import { checkHandle, fingerprint, refusal } from "../memory/header.ts";
import { isSegment } from "../memory/lazy_segment.ts";
import { NO_LEASE } from "../memory/leases.ts";
import type { WorkerLike } from "../runtime/worker_events.ts";
import { MAX_CURSORS } from "../transports/broadcast/cursors.ts";
import { join, type Membership, TALLY_BYTES } from "../transports/broadcast/subscriber.ts";
import { keepAlive } from "../waiting/call_list.ts";
import { type BlockingOptions, checkBlocking, type WaitOptions } from "../waiting/options.ts";
import { Access } from "./access.ts";
import { type BroadcastHandle, open } from "./handle.ts";
import { BlockingIterator, WaitingIterator } from "./iterators.ts";
import { Receiver } from "./receiver.ts";
import { SharedState } from "./shared_state.ts";
import { closerFor, readableOf, type StreamOptions } from "./streams.ts";
import { SubscriptionState } from "./subscription_state.ts";
import { tieTo } from "./ties.ts";

/** Lets another thread read a subscription. It survives structured cloning. Treat it as opaque. */
export interface SubscriptionHandle<T = unknown, R extends T = T> {
  /** What this is a handle of. */
  readonly kind: "Subscription";
  /** The broadcast that it is to. */
  readonly broadcast: BroadcastHandle<T, R>;
  /** Names it among the broadcast's, with a checksum. */
  readonly seat: readonly [number, number, number, number];
  /** What it has read and missed. */
  readonly tally: SharedArrayBuffer;
}

const KIND = "Subscription";

function membershipOf({ seat, tally }: SubscriptionHandle): Membership {
  const isWhole = Array.isArray(seat) && seat.length === 4 && seat.every(Number.isInteger) &&
    seat[3] === fingerprint(seat.slice(0, 3)) && isSegment(tally, TALLY_BYTES);
  if (isWhole) return { lossless: seat[0] === 1, index: seat[1], id: seat[2], tally };
  throw refusal(KIND, "a part of the handle is missing or damaged; pass on the whole handle");
}

/** For `select`. */
export let receiverOfSubscription: <T>(subscription: Subscription<T>) => Receiver<T>;
/** For a broadcast. */
export let subscribeTo: <T, R extends T>(
  handle: BroadcastHandle<T, R>,
  state: SharedState<T>,
  lossless: boolean,
) => Subscription<T, R>;

/**
 * One reader's place in a {@linkcode SharedBroadcast}. It is read as a channel is. An ordinary one that
 * falls too far behind goes on from the oldest message kept, and counts what it has
 * {@linkcode Subscription.missed}. A lossless one makes senders wait instead.
 *
 * @example
 * ```ts
 * import { SharedBroadcast, Subscription } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const ticks = SharedBroadcast.create<number>({ capacity: 1 });
 * const { handle } = ticks.subscribe({ lossless: true });
 * assertEquals([ticks.trySend(1), ticks.trySend(2)], [true, false]);
 *
 * // In a worker, however late it starts:
 * assertEquals(await Subscription.attach(handle).receive(), 1);
 * ```
 */
export class Subscription<T, R extends T = T> {
  /** Send this to another thread, and {@linkcode Subscription.attach} it there. */
  readonly handle: SubscriptionHandle<T, R>;
  #heap: SharedHeap | undefined;
  readonly #state: SubscriptionState<T>;
  readonly #receiver: Receiver<T>;

  static {
    receiverOfSubscription = (subscription) => subscription.#receiver;
    subscribeTo = (handle, state, lossless) => {
      const membership = join(state.broadcast!, lossless);
      if (membership === undefined) {
        throw new RangeError(
          `Cannot subscribe: the broadcast has ${MAX_CURSORS} ${
            lossless ? "lossless" : "ordinary"
          } ` +
            "subscriptions already; close those that are not read any more",
        );
      }
      if (lossless) state.room.broadcast(); // A sender that waits has marked some other cursor.
      return new Subscription(handle, state, membership);
    };
    brand(this.prototype, KIND);
    printAs(this.prototype, (subscription) => {
      if (!(#state in subscription)) return [KIND, {}];
      const { handle, missed, closed, drained } = subscription;
      const state = drained ? "drained" : closed ? "closed" : "open";
      return [KIND, { lossless: handle.seat[0] === 1, missed, state }];
    });
  }

  private constructor(
    broadcast: BroadcastHandle<T, R>,
    state: SharedState<T>,
    membership: Membership,
  ) {
    if (!(state instanceof SharedState)) {
      throw new TypeError(`Cannot use new ${KIND}: call subscribe on a SharedBroadcast`);
    }
    const { lossless, index, id, tally } = membership;
    const place = [Number(lossless), index, id] as const;
    const seat = Object.freeze([...place, fingerprint(place)] as const);
    const handle = { kind: KIND, broadcast, seat, tally } as const;
    printAs(handle, () => ["SubscriptionHandle", { lossless }]);
    this.handle = Object.freeze(handle);
    this.#state = new SubscriptionState(state, membership);
    this.#receiver = new Receiver(this.#state, new Access(state, "receive", NO_LEASE));
  }

  /**
   * Opens the subscription behind a handle, in any thread. It goes on where the last reader stopped, so
   * read it in one place at a time. Only a custom codec is passed again.
   */
  static attach<T, R extends T = T>(
    handle: SubscriptionHandle<T, R>,
    customCodec?: Codec<T>,
  ): Subscription<T, R> {
    checkHandle(KIND, handle);
    const membership = membershipOf(handle);
    const state = open(handle.broadcast, customCodec, "SharedBroadcast", KIND);
    return new Subscription(handle.broadcast, state, membership);
  }

  /** The heap whose blocks it receives, if its broadcast has one. */
  get heap(): SharedHeap | undefined {
    const { heap } = this.#state.shared.settings;
    return this.#heap ??= heap && heapOver(heap);
  }

  /** How many messages its receives have passed over, because they were no longer kept. */
  get missed(): number {
    return this.#state.transport.missed;
  }

  /** Whether it or its broadcast has been closed. In the second case it may have messages left. */
  get closed(): boolean {
    return this.#state.closed;
  }

  /** Whether it is closed and has no message left. */
  get drained(): boolean {
    return this.#receiver.drained;
  }

  /** Returns the next message, or `undefined` if there is none. */
  tryReceive(): R | undefined;
  tryReceive(options?: unknown): R | undefined {
    if (options !== undefined) refuseOptions("tryReceive", options);
    return this.#receiver.tryReceive() as R | undefined;
  }

  /**
   * Resolves to the next message. Rejects when the subscription is drained. A call that is aborted or
   * times out has taken nothing.
   */
  receive(options?: WaitOptions): Promise<R> {
    return this.#receiver.receive(options) as Promise<R>;
  }

  /** Returns the next message, blocking the thread for one. Throws when the subscription is drained. */
  receiveSync(options?: BlockingOptions): R {
    return this.#receiver.receiveSync(options) as R;
  }

  /** Ends this subscription alone, from any thread. It is drained at once, and waiting senders go on. */
  close(): void;
  close(options?: unknown): void {
    refuseOptions("close", options);
    this.#state.close();
  }

  /** Calls {@linkcode Subscription.close}, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /**
   * Closes the subscription when `worker` crashes or exits. Returns a way to untie it. It listens on this
   * thread's event loop.
   */
  tie(worker: WorkerLike): () => void;
  tie(worker: WorkerLike, options?: unknown): () => void {
    refuseOptions("tie", options);
    const state = this.#state;
    return tieTo(worker, {
      allowExit: false,
      isClosed: () => state.transport.hasEnded,
      close: () => state.close(),
    });
  }

  /** Lets the process end although async calls of this object are pending. Returns the object. */
  unref(): this {
    keepAlive(this.#state, false);
    return this;
  }

  /** Undoes {@linkcode Subscription.unref}. Returns the object. */
  ref(): this {
    keepAlive(this.#state, true);
    return this;
  }

  /** The messages as a stream. It ends or fails with the broadcast. Cancelling it closes the subscription. */
  readable(options: StreamOptions = {}): ReadableStream<R> {
    const close = closerFor("make a readable stream", options, () => this.#state.close());
    return readableOf(this.#receiver, close) as ReadableStream<R>;
  }

  /** Yields messages until the subscription is drained, blocking the thread between them. */
  [Symbol.iterator](): IterableIterator<R> {
    checkBlocking("for await", undefined);
    return new BlockingIterator(this.#receiver) as Iterable<T> as IterableIterator<R>;
  }

  /** Yields messages until the subscription is drained. Leaving the loop does not close it. */
  [Symbol.asyncIterator](): AsyncIterableIterator<R> {
    return new WaitingIterator(this.#receiver) as AsyncIterable<T> as AsyncIterableIterator<R>;
  }
}
