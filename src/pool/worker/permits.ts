/**
 * A task holds a permit while it runs, and a worker has `concurrency` of them. A task that waits for
 * its caller keeps its permit until the worker is *stalled*, with all of them held by such tasks, and
 * another task can get one nowhere else. It goes on only when it has one again.
 */

import { List } from "../../waiting/list.ts";
import { ACQUIRED, RELEASED as RELEASED_RECORD } from "../protocol/messages.ts";
import { DETACHED, type Job, READY, RELEASED, RUNNING, WAITING } from "./job.ts";

export class Permits {
  declare limit: number;
  /** The jobs that anybody waits for, with a permit or without. */
  jobs = 0;
  #held = 0;
  #waitingCount = 0;
  readonly #waiting = new List<Job>();
  readonly #ready = new List<Job>();
  readonly #tell: (kind: number, job: Job) => void;

  /** `tell` sends the caller a record. */
  constructor(limit: number, tell: (kind: number, job: Job) => void) {
    this.limit = limit;
    this.#tell = tell;
  }

  get isFree(): boolean {
    return this.#held < this.limit;
  }

  get isStalled(): boolean {
    return this.#held >= this.limit && this.#waitingCount === this.#held;
  }

  /** The jobs that hold a permit, and do not wait for their caller. */
  get running(): number {
    return this.#held - this.#waitingCount;
  }

  get anyWaiting(): boolean {
    return this.#waitingCount > 0;
  }

  /** Whether {@link admit} would do anything. */
  get canAdmit(): boolean {
    return this.#ready.first !== undefined && (this.isFree || this.isStalled);
  }

  /** For a new job. One must be free. */
  take(): void {
    this.jobs++;
    this.#held++;
  }

  /** Lets the job go on if it waits only for a permit. `state` is `DETACHED` or `ENDED`. */
  leave(job: Job, state: number): void {
    if (job.state < DETACHED) this.jobs--;
    if (job.state !== RUNNING) return this.#leaveWait(job, state);
    job.state = state;
    this.#held--;
  }

  /** Says that the job waits for one more thing from its caller. */
  wait(job: Job): void {
    job.waits++;
    if (job.state === RUNNING) this.#become(job, WAITING);
  }

  /** Ends such a wait. `goOn` runs once the job has a permit, and must only settle a promise. */
  resume(job: Job, goOn: () => void): void {
    job.waits--;
    if (job.state === RELEASED || job.state === READY) {
      (job.resumptions ??= []).push(goOn);
      if (job.state === RELEASED) this.#become(job, READY);
      return;
    }
    if (job.state === WAITING && job.waits === 0) this.#become(job, RUNNING);
    else if (job.state === DETACHED) this.#tell(ACQUIRED, job); // Its grace runs from here.
    goOn();
  }

  /** For a stalled worker. It takes the permit of the job that has waited longest. */
  release(): void {
    const job = this.#waiting.first!;
    this.#become(job, RELEASED);
    this.#tell(RELEASED_RECORD, job);
  }

  /** Gives a permit to the job that has wanted one longest. */
  admit(): void {
    if (!this.isFree) this.release();
    const job = this.#ready.first!;
    this.#become(job, job.waits > 0 ? WAITING : RUNNING);
    this.#tell(ACQUIRED, job);
    this.#goOn(job);
  }

  #leaveWait(job: Job, state: number): void {
    this.#become(job, state);
    if (job.resumptions === undefined) return;
    if (state === DETACHED) this.#tell(ACQUIRED, job);
    this.#goOn(job);
  }

  #goOn(job: Job): void {
    for (const goOn of job.resumptions!) goOn();
    job.resumptions = undefined;
  }

  #become(job: Job, state: number): void {
    const last = job.state;
    job.state = state;
    if (last <= WAITING) this.#held--;
    if (state <= WAITING) this.#held++;
    if (last === WAITING) {
      this.#waiting.remove(job);
      this.#waitingCount--;
    } else if (last === READY) this.#ready.remove(job);
    if (state === WAITING) {
      this.#waiting.push(job);
      this.#waitingCount++;
    } else if (state === READY) this.#ready.push(job);
  }
}
