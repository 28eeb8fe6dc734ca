/** What a channel needs of the structure that carries its messages. Nothing here ever waits. */

import type { Mark } from "../memory/memory.ts";
import type { Codec } from "../codecs/codec.ts";
import type { BlockCarrier } from "../codecs/value/format.ts";
import type { LazySegment } from "../memory/lazy_segment.ts";
import type { Layout } from "../memory/layout.ts";
import { COUNT_MASK, type Counted, type Fence } from "../queues/contract.ts";
import type { Geometry } from "./geometry.ts";

/** A long message takes longer to move than polling takes from the other side. */
export const LONG_LEAD = 20;

/** Told of progress that a waiter may care about. */
export interface Signal {
  signal(): void;
}

/** Why a sound message may fail to decode while it is shared. */
export class OutOfClones extends RangeError {}

export interface Blocks extends BlockCarrier {
  /** Runs a decoding that clones a message's blocks, and leaves the message its own. */
  sharing<T>(decode: () => T): T;
  /** Returns the blocks of the messages that have just been decoded. */
  takeArrivals(): readonly { close(): void }[] | undefined;
  /** Closes those. */
  closeArrivals(): void;
}

/** What a transport is built from. */
export interface Parts<T> {
  readonly algorithm: string;
  readonly layout: Layout;
  /** For what is seldom used, and then for long messages. */
  readonly lazy: LazySegment;
  /** For the cells of over 64 bytes. */
  readonly wide: LazySegment;
  readonly geometry: Geometry;
  readonly codec: Codec<T>;
  /** Present if messages can have blocks. */
  readonly blocks: Blocks | undefined;
  /** Hears that a message has been sent. */
  readonly message: Signal;
  /** Hears that one has been taken. */
  readonly room: Signal;
}

export interface Items<T> {
  [index: number]: T;
  readonly length: number;
}

/** A range of an array. A batch call moves `at` past each message that it moves, also if it throws. */
export interface Batch<T> {
  items: Items<T>;
  at: number;
  end: number;
}

/** A message that found no room. It has been checked and encoded, and will not be again. */
export interface Unsent {
  /** Tries again. `force` is for an encoded message, on a transport that `canForce`. */
  send(force?: boolean): boolean;
  /** Makes it outlast its call: later changes to the value, and later encodings, do not reach it. */
  keep(): Unsent;
  /** Gives back the shared memory that it has, if any. Call it when giving up. */
  discard(): void;
}

/** What a sender needs. */
export interface SendingEnd<T> extends Counted {
  /** As {@link ReceivingEnd.takeLead}. */
  takeLead(): number;
  /** Returns false if the transport is full or sealed. */
  send(value: T): boolean;
  /** Like {@link send}, for a caller that will wait. Returns the message if it was refused. */
  offer(value: T): Unsent | undefined;
  /** Checks and encodes a value without trying to send it. */
  hold(value: T): Unsent;
  /** Sends until one is refused. Returns that one if it has been encoded already. */
  sendMany(batch: Batch<T>): Unsent | undefined;
  /** Sends, dropping the oldest messages for room. Returns false if sealed or out of memory. */
  forceSend(value: T): boolean;
}

/** What a receiver needs. A channel has one such end, and a broadcast one for each subscription. */
export abstract class ReceivingEnd<T> implements Counted {
  declare readonly capacity: number;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  abstract countIn(): number;
  abstract countOut(): number;

  /** A message that cannot be decoded is consumed. */
  abstract receive(fence: Fence | undefined): T | undefined;

  receiveMany(batch: Batch<T>, fence: Fence | undefined): void {
    const { items, end } = batch;
    for (let value; batch.at < end && (value = this.receive(fence)) !== undefined; batch.at++) {
      items[batch.at] = value;
    }
  }

  /** Takes a message for nobody. Returns whether there was one. */
  dropOldest(fence: Fence | undefined): boolean {
    return this.receive(fence) !== undefined;
  }

  /** How many of the first `countIn` messages no receiver has taken yet. */
  outstanding(countIn: number): number {
    const count = (countIn - this.countOut()) & COUNT_MASK;
    // A count of takes may trail its operation by one.
    return count > this.capacity + 1 ? 0 : count;
  }

  /** How many messages it is worth letting the other side get ahead, by those since the last call. */
  takeLead(): number {
    return this.capacity;
  }
}

/** Both ends, and what concerns the whole. */
export abstract class Transport<T> extends ReceivingEnd<T> implements SendingEnd<T> {
  declare private readonly algorithm: string;

  constructor({ algorithm, geometry }: Parts<T>) {
    super(geometry.capacity);
    this.algorithm = algorithm;
  }

  abstract send(value: T): boolean;
  abstract offer(value: T): Unsent | undefined;
  abstract hold(value: T): Unsent;
  abstract sendMany(batch: Batch<T>): Unsent | undefined;

  /** Makes every later send fail, in one atomic step. Any thread may call it, and call it again. */
  abstract seal(): void;

  get canForce(): boolean {
    return this.forceSend !== Transport.prototype.forceSend;
  }

  forceSend(_value: T): boolean {
    throw new TypeError(
      `Cannot force a send: "${this.algorithm}" cannot drop its oldest message in the step that ` +
        'sends; use "mpmc"',
    );
  }

  countDropped(): number {
    return 0;
  }

  /**
   * Asks that the next change of a count be signalled. A waiter calls it before its last check. It may
   * set `mark` to a word that the change will show in.
   */
  watch(_count: "in" | "out", _mark?: Mark): void {}

  /** Prepares zeroed memory, once. */
  initialize(): void {}

  /** Reloads what a one-to-one side caches. Called when an object takes a role. */
  resume(_side: "send" | "receive"): void {}

  /** Memory that is neither free nor part of a queued message. */
  heldBytes(): number {
    return 0;
  }
}
