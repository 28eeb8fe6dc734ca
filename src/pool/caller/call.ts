/** A call, as the pool's thread keeps it from its start to its end. */

import type { Cancel } from "../../runtime/event_loop.ts";
import type { CallHeader } from "../protocol/call_queue.ts";
import { NO_BYTES, type Parcel } from "../protocol/parcel.ts";

export const NO_ID = -1;
export const NOBODY = 0;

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

/** What few calls have. */
export class Extras {
  /** How many more times it may run after a death. */
  retries = 0;
  /** Its arguments, if they go by `postMessage`. */
  parcel: Parcel | undefined;
  /** Whether its worker has been sent that. Until then it has not begun. */
  fetched = false;
  /** When its timeout ends on the real clock, and what happens then. */
  deadline = Infinity;
  expire: (() => void) | undefined;
  /** Whether its task has ended, and its result is on its way by `postMessage`. */
  posted = false;
  /** These stop its timer and its signal's listener, once no worker has it. */
  readonly cancels: Cancel[] = [];
  /** Whether it was ended by its caller, rather than by its task or a death. */
  aborted = false;
  /** What it has last written to its control word. */
  control = 0;
  /** False for a stream that nobody is waiting on. */
  awaited = true;
  quietChecks = 0;
  onItem: ((item: unknown) => void) | undefined;
  /** Hears that no worker has it any more. */
  onEnd: (() => void) | undefined;
}

export class Call implements CallHeader, Outcome {
  declare readonly name: string;
  declare readonly task: number;
  declare form: number;
  declare resolve: (value: unknown) => void;
  declare reject: (error: unknown) => void;
  /** It has one while it is in a queue or in a worker. */
  id = NO_ID;
  slot = 0;
  /** The number of the worker that it is for, if it is not for any. */
  target = NOBODY;
  /** That of the worker that is known to have claimed it. */
  worker = NOBODY;
  settled = false;
  extras: Extras | undefined = undefined;
  previous: Call | undefined = undefined;
  next: Call | undefined = undefined;
  /** Its encoded arguments, while it is in a backlog or may be again: a range of this. */
  #block: Uint8Array | undefined = undefined;
  #start = 0;
  #end = 0;

  constructor(name: string, task: number, form: number) {
    this.name = name;
    this.task = task;
    this.form = form;
  }

  /** Makes the promise that it settles. */
  promise(): Promise<unknown> {
    const promise = new Promise(capture);
    this.resolve = captured.resolve;
    this.reject = captured.reject;
    captured.resolve = captured.reject = ignore;
    return promise;
  }

  /** The arguments that it has kept, or none. */
  get args(): Uint8Array {
    return this.#block?.subarray(this.#start, this.#end) ?? NO_BYTES;
  }

  /** Keeps a copy of its arguments, unless it has one. */
  keep(args: Uint8Array): void {
    if (this.#block !== undefined) return;
    const { length } = args;
    const shares = length <= MAX_SHARING_BYTES;
    if (shares && blockEnd + length > block.length) {
      [block, blockEnd] = [new Uint8Array(BLOCK_BYTES), 0];
    }
    this.#block = shares ? block : new Uint8Array(length);
    this.#start = shares ? blockEnd : 0;
    this.#end = this.#start + length;
    this.#block.set(args, this.#start);
    if (shares) blockEnd += length;
  }

  forget(): void {
    this.#block = undefined;
  }

  extend(): Extras {
    return this.extras ??= new Extras();
  }
}

function ignore(): void {}

/** This spares each call a closure. */
const captured: Outcome = { resolve: ignore, reject: ignore };

function capture(resolve: Outcome["resolve"], reject: Outcome["reject"]): void {
  captured.resolve = resolve;
  captured.reject = reject;
}
