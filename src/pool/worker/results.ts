/** Sends the caller what a job has for it. */

import { Tuple } from "../../codecs/value/encoder.ts";
import { closeAll } from "../../heap/carrier.ts";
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
import { asOutOfBand, type OutOfBand, type Packed, type Packer } from "../protocol/packer.ts";
import { ENDED, type Job } from "./job.ts";

/** By the kind of record: `RETURNED`, `THREW` and `YIELDED`. */
const SUBJECTS = ["result", "error", "item"];

export class Results {
  declare private readonly mailbox: Mailbox;
  declare private readonly packer: Packer;

  constructor(mailbox: Mailbox, packer: Packer) {
    this.mailbox = mailbox;
    this.packer = packer;
  }

  /** Sends a record that has only a time. */
  tell(kind: number, job: Job): void {
    this.mailbox.send(kind, job.id, timestamp());
  }

  /** Throws, having sent nothing, if the value cannot be sent. */
  send(job: Job, kind: number, value: unknown): void {
    const time = job.flags & TIMED ? timestamp() : 0;
    const packed = this.mailbox.seal(value, "return from", job.name, SUBJECTS[kind], job);
    if (job.posts || this.mailbox.mustPost(packed)) return this.#post(job, kind, time, packed);
    this.#commit(job, kind);
    this.mailbox.sendInRing(kind, job.id, time, packed);
  }

  /** For an outcome or an item that is not sent. */
  discard(value: unknown): void {
    this.packer.discard(value);
  }

  sendError(job: Job, error: unknown): void {
    packError(error, (sendable) => this.send(job, THREW, sendable));
    this.discard(error);
  }

  /** Throws, having sent nothing, if the arguments cannot be sent. */
  request(job: Job, number: number, name: string, args: unknown[]): void {
    const request = new Tuple([name, undefined, ...args] satisfies Envelope);
    let packed = this.mailbox.seal(request, "call the host's", name, "", job);
    const hasEnded = job.state === ENDED;
    if (!hasEnded && (job.posts || this.mailbox.mustPost(packed))) {
      packed = this.#toPost(
        job,
        packed,
        `call the host's ${name} in runSync: an argument`,
      );
    }
    this.#commit(job, REQUEST);
    this.mailbox.send(REQUEST, hasEnded ? NO_ID : job.id, number, packed);
  }

  /** The blocks of an ended task are closed before its caller can hear of that. */
  #commit(job: Job, kind: number): void {
    this.packer.takeShipment()?.finish();
    if (kind <= THREW) closeAll(job.blocks);
  }

  #post(job: Job, kind: number, time: number, packed: Packed): void {
    const outOfBand = this.#toPost(job, packed, `return from ${job.name} to runSync: the result`);
    this.#commit(job, kind);
    if (kind !== YIELDED) this.mailbox.note(POSTING, job.id, time);
    this.mailbox.send(kind, job.id, time, outOfBand);
  }

  #toPost(job: Job, packed: Packed, opening: string): OutOfBand {
    if (job.flags & BLOCKING) {
      this.packer.takeShipment()?.undo();
      throw new TypeError(
        `Cannot ${opening} has a port, shared memory or a host object, or is too long for shared ` +
          "memory. That needs postMessage, which a blocked thread cannot receive; use run",
      );
    }
    job.posts = true;
    return asOutOfBand(packed);
  }
}
