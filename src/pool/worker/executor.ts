/** Runs a job's task, in its async context and inside `around`, and sends how it has ended. */

import type { InternTable } from "../../codecs/value/intern_table.ts";
import type { AsyncContext } from "../../runtime/async_context.ts";
import { isThenable } from "../protocol/functions.ts";
import {
  BEGAN,
  type Envelope,
  ONE,
  RETURNED,
  STREAM,
  TIMED,
  WRAPPED,
} from "../protocol/messages.ts";
import { Context, current, type TaskContext, type WorkerScope } from "./context.ts";
import type { Job } from "./job.ts";
import { isGenerator, type Streamer, streamItems } from "./stream.ts";
import { TaskTable } from "./task_table.ts";

/** What a worker serves. */
export interface Offer {
  readonly tasks: object;
  readonly around: ((task: TaskContext, run: () => unknown) => unknown) | undefined;
  /** That of the call of `serve`. */
  readonly context: AsyncContext;
}

/** The worker, as this sees it. */
export interface Employer extends WorkerScope, Streamer {
  /** Returns whether the outcome is to be sent. `wasAsync` says that the worker's loop may be at rest. */
  end(job: Job, wasAsync: boolean): boolean;
}

export class Executor {
  declare readonly table: TaskTable;
  declare private readonly worker: Employer;
  declare private readonly around: Offer["around"];
  declare private readonly context: AsyncContext;

  constructor(worker: Employer, { tasks, around, context }: Offer, names: InternTable) {
    this.table = new TaskTable(tasks, names);
    this.worker = worker;
    this.around = around;
    this.context = context;
  }

  /** `value` is as the job's flags say. */
  run(job: Job, value: unknown): void {
    if (job.flags & TIMED) this.worker.results.tell(BEGAN, job);
    let result: unknown;
    try {
      const task = new Context(this.worker, job);
      const start = job.flags & WRAPPED || this.around !== undefined ? this.wrap : this.call;
      result = this.context.runInAsyncScope(start, this, job, task, value);
      if (!isThenable(result)) return this.return(job, result, false);
    } catch (error) {
      return this.throw(job, error, false);
    }
    this.#follow(job, result);
  }

  return(job: Job, value: unknown, wasAsync: boolean): void {
    const { worker } = this;
    if (!worker.end(job, wasAsync)) return worker.results.discard([value, job.blocks]);
    try {
      worker.results.send(job, RETURNED, value);
    } catch (error) {
      const hint = `Cannot return from ${job.name}: it is a generator; call it with stream`;
      worker.results.sendError(job, isGenerator(value) ? new TypeError(hint) : error);
      worker.results.discard(value);
    }
  }

  throw(job: Job, error: unknown, wasAsync: boolean): void {
    if (this.worker.end(job, wasAsync)) this.worker.results.sendError(job, error);
    else this.worker.results.discard([error, job.blocks]);
  }

  #follow(job: Job, result: PromiseLike<unknown>): void {
    Promise.resolve(result).then(
      (value) => this.return(job, value, true),
      (error) => this.throw(job, error, true),
    );
  }

  /** For a task that has an envelope to open, or `around`. */
  private wrap(job: Job, task: Context, value: unknown): unknown {
    const { around } = this;
    if (job.flags & WRAPPED) {
      const envelope = value as Envelope;
      job.name = envelope[0] ?? job.name;
      job.context = envelope[1];
      value = job.flags & ONE ? envelope[2] : envelope.slice(2);
    }
    if (around === undefined) return this.call(job, task, value);
    current.task = task;
    try {
      return around(task, () => this.call(job, task, value));
    } finally {
      current.task = undefined;
    }
  }

  private call(job: Job, task: Context, args: unknown): unknown {
    const outer = current.task;
    current.task = task;
    try {
      const run = this.table.get(job.name);
      const result = job.flags & ONE ? run.call(task, args) : run.apply(task, args as unknown[]);
      return job.flags & STREAM ? streamItems(this.worker, job, task, result) : result;
    } finally {
      current.task = outer;
    }
  }
}
