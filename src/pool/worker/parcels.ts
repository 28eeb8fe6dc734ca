/** Brings together the calls whose arguments are posted and their parcels. Either may come first. */

import type { Parcel } from "../protocol/parcel.ts";
import type { Job } from "./job.ts";

export class Parcels {
  /** Both are by the call's order. */
  readonly #parcels = new Map<number, Parcel>();
  readonly #jobs = new Map<number, Job>();
  /** The jobs that keep the worker from claiming others until they have begun, to keep their order. */
  readonly #first = new Set<Job>();
  readonly #onEnd: (job: Job, parcel: Parcel | undefined) => void;

  /** `onEnd` hears that a job has its parcel, or has been aborted. */
  constructor(onEnd: (job: Job, parcel: Parcel | undefined) => void) {
    this.#onEnd = onEnd;
  }

  get anyAwaited(): boolean {
    return this.#jobs.size > 0;
  }

  get holdsUpClaims(): boolean {
    return this.#first.size > 0;
  }

  /** Returns whether the parcel is here. */
  expect(job: Job, holdsUpClaims: boolean): boolean {
    const parcel = this.#parcels.get(job.order);
    this.#jobs.set(job.order, job);
    if (holdsUpClaims || parcel !== undefined) this.#first.add(job);
    if (parcel !== undefined) this.arrive(job.order, parcel);
    return parcel !== undefined;
  }

  /** Without a parcel, it is to forget the one that it has. */
  arrive(order: number, parcel: Parcel | undefined): void {
    const job = this.#jobs.get(order);
    this.#parcels.delete(order);
    if (parcel === undefined) return;
    if (job === undefined) return void this.#parcels.set(order, parcel);
    this.#jobs.delete(order);
    this.#onEnd(job, parcel);
  }

  abort(job: Job): void {
    if (this.#jobs.delete(job.order)) this.#onEnd(job, undefined);
  }

  /** For a job that begins, or ends without that. */
  leave(job: Job): void {
    this.#first.delete(job);
  }
}
