/** Brings together calls and their posted arguments. Either may come first. */

import type { OutOfBand } from "../protocol/packer.ts";
import type { Job } from "./job.ts";

export class PostedCalls {
  /** Both are by the call's order. */
  readonly #early = new Map<number, OutOfBand>();
  readonly #awaiting = new Map<number, Job>();
  /** The jobs that have their out-of-band message, or have been aborted. */
  readonly #ready = new Map<Job, OutOfBand | undefined>();
  /**
   * The jobs that begin in this order, and keep the worker from claiming others until then. Their
   * arguments come by two ways, and so in any order.
   */
  readonly #ordered = new Set<Job>();

  get anyAwaited(): boolean {
    return this.#awaiting.size > 0;
  }

  get holdsUpClaims(): boolean {
    return this.#ordered.size > 0;
  }

  /** A job that has been aborted, or has its arguments and would overtake none. */
  get next(): Job | undefined {
    if (this.#ready.size === 0) return undefined;
    const oldest = this.#ordered.values().next().value;
    for (const job of this.#ready.keys()) {
      if (job === oldest || job.aborted || !this.#ordered.has(job)) return job;
    }
    return undefined;
  }

  /** Returns whether the out-of-band message is here. */
  expect(job: Job, holdsUpClaims: boolean): boolean {
    const outOfBand = this.#early.get(job.order);
    this.#awaiting.set(job.order, job);
    if (holdsUpClaims || outOfBand !== undefined) this.#ordered.add(job);
    if (outOfBand !== undefined) this.arrive(job.order, outOfBand);
    return outOfBand !== undefined;
  }

  /** Without an out-of-band message, it is to forget the one that it has. */
  arrive(order: number, outOfBand: OutOfBand | undefined): void {
    const job = this.#awaiting.get(order);
    this.#early.delete(order);
    if (outOfBand === undefined) return;
    if (job === undefined) return void this.#early.set(order, outOfBand);
    this.#awaiting.delete(order);
    this.#ready.set(job, outOfBand);
  }

  abort(job: Job): void {
    if (this.#awaiting.delete(job.order)) this.#ready.set(job, undefined);
  }

  /** For the {@link next} job, as it begins or ends without that. Returns its out-of-band message. */
  take(job: Job): OutOfBand | undefined {
    const outOfBand = this.#ready.get(job);
    this.#ready.delete(job);
    this.#ordered.delete(job);
    return outOfBand;
  }
}
