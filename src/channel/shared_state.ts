/** Everything in the buffer of a channel or a broadcast, as one object sees it. */

import type { Codec } from "../codecs/codec.ts";
import { value } from "../codecs/value/codec.ts";
import { Carrier } from "../heap/carrier.ts";
import type { HeapState } from "../heap/heap_state.ts";
import type { Layout } from "../memory/layout.ts";
import type { LazySegment } from "../memory/lazy_segment.ts";
import { Leases } from "../memory/leases.ts";
import { sizeOf } from "../queues/contract.ts";
import { type Algorithm, ALGORITHMS } from "../transports/algorithms.ts";
import { BroadcastRing } from "../transports/broadcast/ring.ts";
import { Closure } from "./closure.ts";
import { ChannelClosedError } from "./errors.ts";
import type { Source } from "./receiver.ts";
import { Role } from "./role.ts";
import { WithBlocks } from "./with_blocks.ts";
import type { Geometry } from "../transports/geometry.ts";
import type { Transport } from "../transports/transport.ts";
import type { WakeWords } from "../waiting/wake_words.ts";
import type { CallList } from "../waiting/call_list.ts";
import { EventCount } from "../waiting/event_count.ts";

export type Side = "send" | "receive";

export type Kind = "SharedChannel" | "SharedBroadcast";

export interface Settings<T> extends Geometry {
  readonly kind: Kind;
  /** For a broadcast. */
  readonly history: number;
  readonly algorithm: Algorithm;
  readonly codec: Codec<T>;
  readonly wakeWords: WakeWords;
  readonly senders: number;
  readonly heap: HeapState | undefined;
}

export class SharedState<T> implements Source<T> {
  readonly settings: Settings<T>;
  /** What receivers wait for. */
  readonly message: EventCount;
  /** What senders and flushes wait for. */
  readonly room: EventCount;
  readonly leases: Leases;
  /** Present on one-to-one algorithms. */
  readonly roles: Readonly<Record<Side, Role>> | undefined;
  readonly transport: Transport<T>;
  /** The transport of a broadcast, without the handling of blocks that `transport` may add. */
  readonly broadcast: BroadcastRing<T> | undefined;
  readonly capacity: number;
  readonly codec: Codec<T>;
  readonly lists: CallList[] = [];
  /** Whether this object's pending async calls keep the process alive. */
  keepsAlive = true;
  readonly #closure: Closure;

  constructor(layout: Layout, lazy: LazySegment, wide: LazySegment, settings: Settings<T>) {
    const { algorithm, codec, heap } = settings;
    const { oneToOne, build } = ALGORITHMS[algorithm];
    const isBroadcast = settings.kind === "SharedBroadcast";
    this.settings = settings;
    this.capacity = settings.capacity;
    this.codec = codec;
    this.#closure = new Closure(layout, lazy);
    this.leases = new Leases(lazy);
    this.message = new EventCount(layout, settings.wakeWords, {
      holds: () => sizeOf(this.transport) > 0,
      watch: (mark) => this.transport.watch("in", mark),
    }, !oneToOne && !isBroadcast); // A message is for every subscription, so all are woken.
    this.room = new EventCount(layout, settings.wakeWords, {
      holds: () => this.#backlog() < settings.capacity,
      watch: (mark) => this.transport.watch("out", mark),
    }, !oneToOne);
    this.roles = oneToOne
      ? { send: new Role(layout, this.leases), receive: new Role(layout, this.leases) }
      : undefined;
    const { message, room } = this;
    const blocks = heap !== undefined && codec === value ? new Carrier(heap) : undefined;
    const parts = {
      algorithm,
      layout,
      lazy,
      wide,
      geometry: settings,
      codec,
      blocks,
      message,
      room,
    };
    this.broadcast = isBroadcast ? new BroadcastRing(parts, settings.history) : undefined;
    const transport = this.broadcast ?? build(parts);
    this.transport = blocks ? new WithBlocks(parts, transport, blocks) : transport;
  }

  takeLead(): number {
    return this.transport.takeLead();
  }

  close(reason: string | undefined): void {
    this.#closure.request(reason);
    this.transport.seal();
    this.wakeAll();
  }

  finish(): void {
    if (this.#closure.finish(this.settings.senders)) this.close(undefined);
  }

  get closed(): boolean {
    if (!this.#closure.requested) return false;
    this.transport.seal(); // The closer may have stopped before it got that far.
    return true;
  }

  get drained(): boolean {
    return this.closed && this.#backlog() === 0;
  }

  get reason(): string | undefined {
    return this.#closure.reason;
  }

  closedError(action: string): ChannelClosedError {
    return new ChannelClosedError(action, this.reason);
  }

  wakeAll(): void {
    this.message.broadcast();
    this.room.broadcast();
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

  /** While others work, it errs low, where `sizeOf` errs high. */
  #backlog(): number {
    return this.transport.outstanding(this.transport.countIn());
  }
}
