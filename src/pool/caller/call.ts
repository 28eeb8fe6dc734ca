/** A call, as the pool's thread keeps it from its start to its end. */

import { allocateBytes, copyEncoded, type Encoded } from "../../codecs/scratch.ts";
import type { Shipment } from "../../heap/carrier.ts";
import type { AsyncContext } from "../../runtime/async_context.ts";
import type { Cancel } from "../../runtime/event_loop.ts";
import type { CallHeader } from "../protocol/call_queue.ts";
import { NO_ID } from "../protocol/messages.ts";
import { NO_BYTES, type OutOfBand } from "../protocol/packer.ts";
import type { Lane } from "./lane.ts";
import type { Posting } from "./postings.ts";
import type { WorkerHandle } from "./worker_handle.ts";

// The states of a call, in the order that it passes them. It goes back only if its worker is lost.

export const BACKLOGGED = 0;
/** It is in shared memory, and no sweep has found it claimed. */
export const QUEUED = 1;
/** A worker has it, but has yet to get its posted arguments, or to grant its session. */
export const CLAIMED = 2;
export const RUNNING = 3;
/** Its task has ended, and its result is on its way by `postMessage`. */
export const POSTING = 4;
/** It has settled from here on. Its task has been told to stop. */
export const ABORTED = 5;
/** Its worker still has it, but it counts nowhere and holds up nothing. */
export const DETACHED = 6;
export const ENDED = 7;

/** Short arguments share a block, because an array for each would be most of a waiting call's cost. */
const BLOCK_BYTES = 16 * 1024;
const MAX_SHARING_BYTES = 1024;
let block = NO_BYTES;
let blockEnd = 0;

/** Where a call's outcome goes. Exactly one of the two is called, once. */
export interface Outcome {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** What a call has only if an option asks for it. All times are on the real clock. */
export class Terms {
  /** How many more times it may run after a death. */
  retries = 0;
  /** Whether it has done so, or waits to. */
  isRetried = false;
  /** Milliseconds that its task has to end once it is aborted, if not the pool's. */
  grace: number | undefined = undefined;
  /** Its arguments, if they go by `postMessage`. */
  outOfBand: OutOfBand | undefined = undefined;
  postings: Posting[] | undefined = undefined;
  /** Where they are, if they are `LONG`. */
  extent: { offset: number; length: number; place: Uint8Array } | undefined = undefined;
  /** Their blocks, if each run gets clones of those. */
  originals: Shipment | undefined = undefined;
  /** That in which its task's host functions run. */
  context: AsyncContext | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  limits: TimeLimits | undefined = undefined;
  madeAt = NaN;
  beganAt = NaN;
  endedAt = NaN;
  /** Since when its task has been without a permit, and for how long it was before. */
  releasedAt = NaN;
  releasedMs = 0;
  /** Its task's calls of host functions that have no answer yet. */
  requests = 0;
  /** These hear that it counts no longer. */
  onLeave: (() => void)[] | undefined = undefined;
  /** These stop its timers and its signal's listener, once no worker has it. */
  cancels: Cancel[] | undefined = undefined;

  /** Notes that its task has a permit again, or needs none. */
  acquire(time: number): void {
    this.releasedMs += time - this.releasedAt || 0;
    this.releasedAt = NaN;
  }
}

/** A call's timeouts. A blocked thread has to look after them itself. */
export interface TimeLimits {
  readonly deadline: number;
  /** Hears that a run of the task has begun at `time`, or has been lost if that is `NaN`. */
  onRun(time: number): void;
  expire(): void;
}

export class Call implements CallHeader, Outcome {
  declare readonly name: string;
  declare readonly task: number;
  declare flags: number;
  declare resolve: (value: unknown) => void;
  declare reject: (error: unknown) => void;
  state = BACKLOGGED;
  order = 0;
  /** It has one while it is in a queue or in a worker. */
  id = NO_ID;
  slot = 0;
  /** Where it waits, or has waited. */
  declare lane: Lane;
  /** The one that is known to have claimed it. */
  worker: WorkerHandle | undefined = undefined;
  terms: Terms | undefined = undefined;
  previous: Call | undefined = undefined;
  next: Call | undefined = undefined;
  /** Whether it has a promise, which can wait for a turn of the event loop. */
  maySettleLate = false;
  /** Its encoded arguments, while it is in a backlog or may be again: a range of this. */
  #block: Uint8Array | undefined = undefined;
  #start = 0;
  #end = 0;

  constructor(name: string, task: number, flags: number) {
    this.name = name;
    this.task = task;
    this.flags = flags;
  }

  get settled(): boolean {
    return this.state >= ABORTED;
  }

  /** Makes the promise that it settles. */
  promise(): Promise<unknown> {
    const promise = new Promise(capture);
    this.resolve = captured.resolve;
    this.reject = captured.reject;
    captured.resolve = captured.reject = ignore;
    this.maySettleLate = true;
    return promise;
  }

  /** The arguments that it has kept, or none. */
  get args(): Uint8Array {
    return this.#block?.subarray(this.#start, this.#end) ?? NO_BYTES;
  }

  /** Keeps a copy of its arguments, unless it has one. */
  keep(args: Encoded): void {
    if (this.#block !== undefined) return;
    const { length } = args;
    const shares = length <= MAX_SHARING_BYTES;
    if (shares && blockEnd + length > block.length) {
      [block, blockEnd] = [new Uint8Array(BLOCK_BYTES), 0];
    }
    this.#block = shares ? block : allocateBytes(length);
    this.#start = shares ? blockEnd : 0;
    this.#end = this.#start + length;
    if (shares) this.#block.set(args as Uint8Array, this.#start);
    else copyEncoded(args, this.#block, 0);
    if (shares) blockEnd += length;
  }

  forget(): void {
    this.#block = undefined;
  }

  /** Has it carry clones of `originals`. Its arguments, kept or to be posted, are changed to name them. */
  cloneBlocks(originals: Shipment): void {
    this.carry(originals.cloneInto(this.terms?.outOfBand?.bytes ?? this.args));
  }

  /** The blocks that no worker has taken by its end are closed then. */
  carry(shipment: Shipment): void {
    shipment.finish();
    this.whenEnded(() => shipment.drop());
  }

  extend(): Terms {
    return this.terms ??= new Terms();
  }

  whenLeft(callback: () => void): void {
    (this.extend().onLeave ??= []).push(callback);
  }

  whenEnded(cancel: Cancel): void {
    (this.extend().cancels ??= []).push(cancel);
  }
}

export class StreamCall extends Call {
  declare onItem: (item: unknown) => void;
  /** Whether nobody is waiting for its next item. */
  unread = false;
  /** Counts what its reader does. */
  activity = 0;
  /** Whether it was ended by its caller, rather than by its task or a death. */
  interrupted = false;
}

function ignore(): void {}

/** This spares each call a closure. */
const captured: Outcome = { resolve: ignore, reject: ignore };

function capture(resolve: Outcome["resolve"], reject: Outcome["reject"]): void {
  captured.resolve = resolve;
  captured.reject = reject;
}
