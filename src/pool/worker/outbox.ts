/** Sends a worker's results in order: through its ring, or by `postMessage` what that cannot carry. */

import { describe } from "../../checks.ts";
import { type PoolMemory, RESULT, type WorkerMemory } from "../protocol/memory.ts";
import {
  BLOCKING,
  type Post,
  POSTING,
  THREW,
  type ToCaller,
  YIELDED,
} from "../protocol/messages.ts";
import {
  asParcel,
  NO_BYTES,
  type Packer,
  Parcel,
  reworded,
  transferOf,
} from "../protocol/parcel.ts";
import type { ParkWord } from "../protocol/park_word.ts";
import type { ResultRing } from "../protocol/result_ring.ts";

/** A call, as its results need it. */
export interface Recipient {
  readonly id: number;
  readonly form: number;
  readonly name: string;
  /** Once one of its results has been posted, the rest are, or they could overtake it. */
  posts: boolean;
}

interface Pending {
  readonly id: number;
  readonly kind: number;
  readonly packed: Uint8Array | Parcel;
}

export class Outbox {
  declare private readonly ring: ResultRing;
  declare private readonly caller: ParkWord;
  declare private readonly packer: Packer;
  /** What has found the ring full. The worker takes no call meanwhile, so this stays short. */
  declare private readonly pending: Pending[];
  readonly #post: Post<ToCaller>;
  readonly #maxBytes: number;

  constructor(pool: PoolMemory, own: WorkerMemory, packer: Packer, post: Post<ToCaller>) {
    this.ring = own.results;
    this.caller = pool.caller;
    this.packer = packer;
    this.pending = [];
    this.#post = post;
    this.#maxBytes = pool.sizes.maxBytes;
  }

  get isEmpty(): boolean {
    return this.pending.length === 0;
  }

  get canFlush(): boolean {
    const packed = this.pending[0]?.packed;
    return packed !== undefined && (packed instanceof Parcel || this.ring.hasRoom(packed.length));
  }

  /** Throws, having sent nothing, if the value cannot be sent. */
  send(call: Recipient, kind: number, value: unknown): void {
    let packed = this.#pack(call, kind, value);
    if (call.posts || packed instanceof Parcel) {
      if (call.form & BLOCKING) throw this.#needsEventLoop(call);
      packed = asParcel(packed);
      call.posts = true;
      if (kind !== YIELDED) this.#enqueue(call.id, POSTING, NO_BYTES);
    }
    this.#enqueue(call.id, kind, packed);
  }

  /** Ends a call with what it has thrown, or with as much of that as can be sent. */
  sendError(call: Recipient, error: unknown): void {
    try {
      this.send(call, THREW, error);
    } catch (refusal) {
      this.send(call, THREW, standIn(error, refusal));
    }
  }

  /** Returns whether it has sent anything. */
  flush(): boolean {
    let count = 0;
    for (const { id, kind, packed } of this.pending) {
      if (!this.#write(id, kind, packed)) break;
      count++;
    }
    return count > 0 && this.pending.splice(0, count).length > 0;
  }

  #pack({ name }: Recipient, kind: number, value: unknown): Uint8Array | Parcel {
    try {
      return this.packer.pack(value);
    } catch (error) {
      const subject = kind === THREW ? "error" : kind === YIELDED ? "item" : "result";
      throw reworded(error, `return from ${name}`, subject);
    }
  }

  #enqueue(id: number, kind: number, packed: Uint8Array | Parcel): void {
    if (this.pending.length === 0 && this.#write(id, kind, packed)) return;
    this.pending.push({ id, kind, packed: packed instanceof Parcel ? packed : packed.slice() });
  }

  #write(id: number, kind: number, packed: Uint8Array | Parcel): boolean {
    if (packed instanceof Parcel) {
      this.#post({ type: "result", id, kind, parcel: packed }, transferOf(packed, false));
    } else if (this.ring.write(id, kind, packed)) this.caller.wakeFor(RESULT);
    else return false;
    return true;
  }

  #needsEventLoop({ name }: Recipient): Error {
    return new TypeError(
      `Cannot return from ${name} to runSync: the result is over ${this.#maxBytes} bytes, or has a ` +
        "transfer, a port or shared memory. That needs postMessage, which a blocked thread " +
        "cannot receive; use run",
    );
  }
}

const MAX_TEXT_LENGTH = 8192;

/** An error that can surely be sent, with the words and the stack of one that cannot. */
export function standIn(error: unknown, refusal: unknown): Error {
  const textOf = (source: unknown, key: string): string | undefined => {
    try {
      const text = (source as Record<string, unknown>)[key];
      return typeof text === "string" ? text.slice(0, MAX_TEXT_LENGTH) : undefined;
    } catch {
      return undefined;
    }
  };
  const why = textOf(refusal, "message") ?? describe(refusal);
  const message = textOf(error, "message");
  if (message === undefined) return new TypeError(why);
  const copy = new Error(message, { cause: new TypeError(why) });
  return Object.assign(copy, { name: textOf(error, "name"), stack: textOf(error, "stack") });
}
