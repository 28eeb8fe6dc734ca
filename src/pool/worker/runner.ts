/**
 * A worker's loop: it claims calls while it has room for them, runs them, and sends their results.
 * It waits on the event loop, so timers and I/O go on. It knows no host.
 */

import { UNPOLLED } from "../../waiting/scheduler.ts";
import { EXCHANGE_GAP } from "../../waiting/spin.ts";
import { Waiter, type Work } from "../../waiting/waiter.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { CallReader } from "../protocol/call_queue.ts";
import {
  CALL,
  CLAIM,
  CONTROL,
  IDLE,
  type PoolMemory,
  ROOM,
  type WorkerMemory,
} from "../protocol/memory.ts";
import {
  FETCH,
  LENDS,
  NAMED,
  ONE,
  type Post,
  POSTED,
  RETURNED,
  STREAM,
  type ToCaller,
} from "../protocol/messages.ts";
import { Packer, type Parcel } from "../protocol/parcel.ts";
import { ParkTicket } from "../protocol/park_word.ts";
import { CLOSE, RUN, type WorkerStatus } from "../protocol/worker_status.ts";
import { Context, type Surroundings, type Watch } from "./context.ts";
import { Outbox, type Recipient } from "./outbox.ts";
import { isGenerator, type Streamer, streamItems, type StreamJob } from "./stream.ts";
import { TaskTable } from "./task_table.ts";

/** In ticks: the pause between looks after a run of calls. */
const BURST_GAP = 64;

/** A call that this worker has claimed. */
export class Job implements Recipient {
  declare readonly id: number;
  declare readonly form: number;
  declare readonly context: Context;
  declare name: string;
  posts = false;

  constructor(id: number, form: number, name: string, context: Context) {
    this.id = id;
    this.form = form;
    this.name = name;
    this.context = context;
  }
}

export class Runner implements Work, Surroundings, Streamer {
  readonly inBackground = false;
  /** Only the pool's thread wakes it, and has no use for it once that has stopped. */
  readonly need: number = UNPOLLED;
  pending = true;
  declare readonly ticket: ParkTicket;
  declare readonly pool: PoolMemory;
  declare readonly status: WorkerStatus;
  declare readonly outbox: Outbox;
  declare private readonly packer: Packer;
  declare private readonly shared: CallReader;
  declare private readonly own: CallReader;
  declare private readonly tasks: TaskTable;
  declare private readonly number: number;
  declare private readonly concurrency: number;
  readonly #waiter: Waiter;
  readonly #onClose: () => void;
  readonly #watches = new Set<Watch>();
  /** The jobs that wait for their arguments, by id. */
  readonly #fetching = new Map<number, Job>();
  #running = 0;
  /** Those of `#running` that wait for their readers. A call for this worker alone may pass them. */
  #paused = 0;
  /** Those of `#paused` that any call may pass. */
  #lent = 0;
  #searching = false;
  #gap = EXCHANGE_GAP;

  /** `onClose` hears that it has been told to close, and has no call left. */
  constructor(
    pool: PoolMemory,
    own: WorkerMemory,
    tasks: object,
    post: Post<ToCaller>,
    onClose: () => void,
  ) {
    this.pool = pool;
    this.status = own.status;
    this.packer = new Packer(pool.tables, pool.sizes.maxBytes);
    this.outbox = new Outbox(pool, own, this.packer, post);
    this.shared = new CallReader(pool.queue);
    this.own = new CallReader(own.queue);
    this.tasks = new TaskTable(tasks, pool.names);
    this.number = own.number;
    this.concurrency = pool.sizes.concurrency;
    this.#onClose = onClose;
    this.ticket = new ParkTicket(own.parkWord, () => this.#beforePark());
    this.#waiter = new Waiter(this);
    this.#waiter.soon();
  }

  attempt(): boolean {
    let progress = !this.outbox.isEmpty && this.outbox.flush();
    if (this.#watches.size > 0) progress = this.#runWatches() || progress;
    let count = 0;
    for (let reader; (reader = this.#seek()) !== undefined;) {
      this.#search(false);
      if (reader.claim(this.number, this.status)) {
        this.pool.caller.wakeFor(CLAIM);
        this.#begin(reader);
        count++;
        // A worker that has a call already leaves the next to its rivals for a moment.
        if (this.#running > 0 || yieldBudget.isSpent()) break;
      } else if (this.status.stopped) break;
    }
    if (count > 0) this.#gap = count > 2 ? BURST_GAP : EXCHANGE_GAP;
    return progress || count > 0;
  }

  /** Returns the reasons to wake this thread. */
  #beforePark(): number {
    this.#search(false);
    if (!this.outbox.isEmpty) return CONTROL | ROOM;
    if (!this.#hasRoom(this.#lent) || this.status.stopped) return CONTROL;
    return this.#running === 0 ? CONTROL | CALL | IDLE : CONTROL | CALL;
  }

  gap(): number {
    return this.#running === 0 || this.#watches.size > 0 ? this.#gap : 0;
  }

  mayPark(): boolean {
    if (this.ticket.value & CALL) this.pool.anyParked = true;
    const { order } = this.status;
    if (order !== RUN && this.#running === 0 && (order !== CLOSE || this.outbox.isEmpty)) {
      this.pending = false;
      if (order === CLOSE) this.#onClose();
      return false;
    }
    for (const watch of this.#watches) if (watch.holds()) return false;
    if (this.outbox.canFlush) return false;
    if (order !== RUN || !this.#hasRoom(this.#paused)) return true;
    return !this.#seekShared() && !this.own.seek();
  }

  watch(watch: Watch): () => void {
    this.#watches.add(watch);
    this.#waiter.soon();
    return () => this.#watches.delete(watch);
  }

  pause({ id, form, context }: StreamJob, mayGoOn: () => boolean): Promise<void> {
    const count = (change: number): void => {
      this.status.setPaused(id, change > 0);
      this.#paused += change;
      if (form & LENDS) this.#lent += change;
    };
    count(1);
    return new Promise((resolve) =>
      this.watch({
        holds: () => this.#hasRoom(this.#paused) && (context.aborted || mayGoOn()),
        run: () => (count(-1), resolve()),
      })
    );
  }

  /** Takes the arguments that a job has asked for. */
  receive(id: number, parcel: Parcel | undefined): void {
    const job = this.#fetching.get(id)!;
    this.#fetching.delete(id);
    this.#running--;
    if (parcel === undefined || job.context.aborted) this.#return(job, undefined);
    else this.#run(job, undefined, parcel);
    this.#waiter.soon();
  }

  #hasRoom(vacated: number): boolean {
    return this.#running - vacated < this.concurrency && this.outbox.isEmpty;
  }

  #seekShared(): boolean {
    return this.#hasRoom(this.#lent) && this.shared.seek();
  }

  #seek(): CallReader | undefined {
    if (!this.#hasRoom(this.#paused)) return undefined;
    // Its own queue is read last, so no call of the shared one overtakes an older one there.
    const found = this.#seekShared();
    return this.own.mayHaveCall && this.own.seek() ? this.own : found ? this.shared : undefined;
  }

  #search(searching: boolean): void {
    if (searching !== this.#searching) this.status.searching = this.#searching = searching;
  }

  #runWatches(): boolean {
    let ran = false;
    for (const watch of this.#watches) {
      if (!watch.holds()) continue;
      this.#watches.delete(watch);
      watch.run();
      ran = true;
    }
    return ran;
  }

  #begin(reader: CallReader): void {
    const { id, form, task } = reader;
    const name = form & NAMED ? "" : this.tasks.nameOf(task);
    const job = new Job(id, form, name, new Context(this, id));
    if ((form & POSTED) === 0) return this.#run(job, reader, undefined);
    this.#running++;
    this.#fetching.set(id, job);
    this.outbox.send(job, FETCH, undefined);
  }

  #run(job: Job, reader: CallReader | undefined, parcel: Parcel | undefined): void {
    const { packer } = this;
    const { form, context } = job;
    let result: unknown;
    try {
      let args = reader ? packer.read(reader.args, 0, reader.length) : packer.open(parcel!);
      if (form & NAMED) ({ name: job.name, args } = args as { name: string; args: unknown });
      const task = this.tasks.get(job.name);
      result = form & ONE ? task.call(context, args) : task.apply(context, args as unknown[]);
      if (form & STREAM) result = streamItems(this, job, result);
      else if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") {
        return this.#return(job, result);
      }
    } catch (error) {
      return this.#throw(job, error);
    }
    this.#running++;
    Promise.resolve(result).then(
      (value) => this.#return(this.#resume(job), value),
      (error) => this.#throw(this.#resume(job), error),
    );
  }

  #resume(job: Job): Job {
    this.#running--;
    this.#waiter.soon();
    return job;
  }

  #return(job: Job, value: unknown): void {
    if (!this.#end(job)) return;
    try {
      this.outbox.send(job, RETURNED, value);
    } catch (error) {
      const hint = `Cannot return from ${job.name}: it is a generator; call it with stream`;
      this.outbox.sendError(job, isGenerator(value) ? new TypeError(hint) : error);
    }
  }

  #throw(job: Job, error: unknown): void {
    if (this.#end(job)) this.outbox.sendError(job, error);
  }

  /**
   * Returns whether to send the result: a task that has seen the fence may have stopped short. It says
   * that it searches before that, because the result may bring the next call at once.
   */
  #end(job: Job): boolean {
    Context.end(job.context);
    if (this.#running === 0 && !this.shared.mayHaveCall) this.#search(true);
    return !this.status.fenced;
  }
}
