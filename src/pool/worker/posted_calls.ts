/** Brings together calls and their posted arguments. Either may come first. */

import type { OutOfBand } from "../protocol/packer.ts";
import type { Job } from "./job.ts";

export class PostedCalls {
  /** Both are by the call's order. */
  readonly #early = new Map<number, OutOfBand>();
  readonly #jobs = new Map<number, Job>();
  /** The jobs that keep the worker from claiming others until they have begun, to keep their order. */
  readonly #first = new Set<Job>();
  readonly #onEnd: (job: Job, outOfBand: OutOfBand | undefined) => void;

  /** `onEnd` hears that a job has its out-of-band message, or has been aborted. */
  constructor(onEnd: (job: Job, outOfBand: OutOfBand | undefined) => void) {
    this.#onEnd = onEnd;
  }

  get anyAwaited(): boolean {
    return this.#jobs.size > 0;
  }

  get holdsUpClaims(): boolean {
    return this.#first.size > 0;
  }

  /** Returns whether the out-of-band message is here. */
  expect(job: Job, holdsUpClaims: boolean): boolean {
    const outOfBand = this.#early.get(job.order);
    this.#jobs.set(job.order, job);
    if (holdsUpClaims || outOfBand !== undefined) this.#first.add(job);
    if (outOfBand !== undefined) this.arrive(job.order, outOfBand);
    return outOfBand !== undefined;
  }

  /** Without an out-of-band message, it is to forget the one that it has. */
  arrive(order: number, outOfBand: OutOfBand | undefined): void {
    const job = this.#jobs.get(order);
    this.#early.delete(order);
    if (outOfBand === undefined) return;
    if (job === undefined) return void this.#early.set(order, outOfBand);
    this.#jobs.delete(order);
    this.#onEnd(job, outOfBand);
  }

  abort(job: Job): void {
    if (this.#jobs.delete(job.order)) this.#onEnd(job, undefined);
  }

  /** For a job that begins, or ends without that. */
  leave(job: Job): void {
    this.#first.delete(job);
  }
}
