/** Sends the caller what a job has for it. */

import { packError } from "../protocol/failures.ts";
import type { Mailbox } from "../protocol/mailbox.ts";
import {
  BLOCKING,
  type Envelope,
  NO_ID,
  POSTING,
  REQUEST,
  THREW,
  TIMED,
  timestamp,
  YIELDED,
} from "../protocol/messages.ts";
import { asParcel, type Packer, Parcel } from "../protocol/parcel.ts";
import { ENDED, type Job } from "./job.ts";

/** By the kind of record: `RETURNED`, `THREW` and `YIELDED`. */
const SUBJECTS = ["result", "error", "item"];

export class Results {
  declare private readonly mailbox: Mailbox;
  declare private readonly packer: Packer;
  readonly #maxBytes: number;

  constructor(mailbox: Mailbox, packer: Packer, maxBytes: number) {
    this.mailbox = mailbox;
    this.packer = packer;
    this.#maxBytes = maxBytes;
  }

  /** Sends a record that has only a time. */
  tell(kind: number, job: Job): void {
    this.mailbox.send(kind, job.id, timestamp());
  }

  /** Throws, having sent nothing, if the value cannot be sent. */
  send(job: Job, kind: number, value: unknown): void {
    const time = job.flags & TIMED ? timestamp() : 0;
    const packed = this.packer.seal(value, "return from", job.name, SUBJECTS[kind]);
    if (job.posts || packed instanceof Parcel) this.#post(job, kind, time, packed);
    else this.mailbox.sendBytes(kind, job.id, time, packed);
  }

  sendError(job: Job, error: unknown): void {
    packError(error, (sendable) => this.send(job, THREW, sendable));
  }

  /** Throws, having sent nothing, if the arguments cannot be sent. */
  request(job: Job, number: number, request: Envelope): void {
    let packed = this.packer.seal(request, "call the host's", request.name!, "");
    const hasEnded = job.state === ENDED;
    if (!hasEnded && (job.posts || packed instanceof Parcel)) {
      packed = this.#toPost(
        job,
        packed,
        `call the host's ${request.name} in runSync: an argument is`,
      );
    }
    this.mailbox.send(REQUEST, hasEnded ? NO_ID : job.id, number, packed);
  }

  #post(job: Job, kind: number, time: number, packed: Uint8Array | Parcel): void {
    const parcel = this.#toPost(job, packed, `return from ${job.name} to runSync: the result is`);
    if (kind !== YIELDED) this.mailbox.send(POSTING, job.id, time);
    this.mailbox.send(kind, job.id, time, parcel);
  }

  #toPost(job: Job, packed: Uint8Array | Parcel, opening: string): Parcel {
    if (job.flags & BLOCKING) {
      throw new TypeError(
        `Cannot ${opening} over ${this.#maxBytes} bytes, or has a transfer, a port or shared ` +
          "memory. That needs postMessage, which a blocked thread cannot receive; use run",
      );
    }
    job.posts = true;
    return asParcel(packed);
  }
}
