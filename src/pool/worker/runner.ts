/**
 * A worker's loop: it obeys the caller's records, and claims calls while it has a permit for them. It
 * waits on the event loop, so timers and I/O go on. It knows no host.
 */

import { NO_ROOM } from "../../codecs/value/intern_table.ts";
import type { HeapState } from "../../heap/heap_state.ts";
import { heapOver, type SharedHeap } from "../../heap/shared_heap.ts";
import { UNPOLLED } from "../../waiting/scheduler.ts";
import { EXCHANGE_GAP } from "../../waiting/spin.ts";
import { Waiter, type Work } from "../../waiting/waiter.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import type { BufferPort } from "../protocol/buffer_port.ts";
import type { CallHeader } from "../protocol/call_queue.ts";
import { type Addressee, Mailbox } from "../protocol/mailbox.ts";
import {
  CALL,
  IDLE,
  type PoolMemory,
  RECORD,
  ROOM,
  type WorkerMemory,
} from "../protocol/memory.ts";
import {
  ABORT,
  ARGUMENTS,
  ASSIGN,
  CREDIT,
  FETCH,
  HOST_RETURNED,
  HOST_THREW,
  LONG,
  NO_ID,
  type Post,
  POSTED,
  type PostedArguments,
  type PostedRecord,
  PROBE,
  RECEIVED,
  RETIRING,
  SESSION,
  type SessionRequest,
  type ToCaller,
  YIELDED,
} from "../protocol/messages.ts";
import { type OutOfBand, Packer } from "../protocol/packer.ts";
import { ParkTicket } from "../protocol/park_word.ts";
import { CLOSE, RUN, type WorkerStatus } from "../protocol/worker_status.ts";
import { type Employer, Executor, type Offer } from "./executor.ts";
import { HostRequests } from "./host.ts";
import { DETACHED, ENDED, Job } from "./job.ts";
import { chooseLane, type LaneReader, Lanes } from "./lanes.ts";
import { PostedCalls } from "./posted_calls.ts";
import { Permits } from "./permits.ts";
import { Reservation } from "./reservation.ts";
import { Results } from "./results.ts";

/** In ticks: the pause between looks after a run of calls. */
const BURST_GAP = 64;

/** A `DUE` worker goes on serving while it has a session, or too many others are retiring. */
const [SERVING, DUE, RETIRED, CLOSED, FENCED] = [0, 1, 2, 3, 4];

export class Runner implements Work, Addressee, Employer {
  readonly inBackground = false;
  /** Only the pool's thread wakes it, and has no use for it once that has stopped. */
  readonly need: number = UNPOLLED;
  pending = true;
  declare readonly ticket: ParkTicket;
  declare readonly waiter: Waiter;
  declare readonly results: Results;
  declare readonly permits: Permits;
  declare readonly pool: PoolMemory;
  declare private readonly status: WorkerStatus;
  declare private readonly packer: Packer;
  declare private readonly mailbox: Mailbox;
  declare private readonly lanes: Lanes;
  declare private readonly executor: Executor;
  declare private lastLane: LaneReader;
  /** By id. */
  declare private readonly jobs: (Job | undefined)[];
  readonly heap: SharedHeap | undefined;
  readonly #slot: number;
  readonly #host: HostRequests;
  readonly #post: Post<ToCaller>;
  readonly #onClose: () => void;
  /** The user's code that records have made due. */
  #due: (() => void)[] = [];
  #onFlushed: (() => void)[] = [];
  readonly #postedCalls = new PostedCalls();
  /** How many `ABORT` records it has read. */
  #aborts = 0;
  #session: Reservation | undefined;
  #state = SERVING;
  #callsLeft: number;
  #searching = false;
  /** What the roster says of it. */
  #stalled = false;
  #gap = EXCHANGE_GAP;
  /** Whether the last thing to happen was that a task went on to wait for something of its own. */
  #awaitsTask = false;
  /** Whether the arguments of its last call came by the event loop. */
  #wasPosted = false;

  /** `onClose` hears that it has been told to close, and has no call left. */
  constructor(
    pool: PoolMemory,
    own: WorkerMemory,
    offer: Offer,
    post: Post<ToCaller>,
    onClose: () => void,
    heap?: HeapState,
  ) {
    const { maxBytes, concurrency, recycleAfter } = pool.sizes;
    const fence = {
      get revoked(): boolean {
        return !pool.owners.confirm(own.number);
      },
    };
    const packer = this.packer = new Packer(pool.tables, heap, fence);
    const longOut = own.longValues;
    this.heap = heap && heapOver(heap);
    const ends = { incoming: own.toWorker, outgoing: own.toCaller, peer: pool.caller };
    this.pool = pool;
    this.status = own.status;
    this.mailbox = new Mailbox({ ...ends, maxBytes, longOut, packer, post, addressee: this });
    this.results = new Results(this.mailbox, packer);
    this.permits = new Permits(concurrency, (kind, job) => this.results.tell(kind, job));
    this.lanes = new Lanes(pool, own);
    this.lastLane = this.lanes.usual;
    this.executor = new Executor(this, offer, pool.names);
    this.jobs = [];
    this.#slot = own.slot;
    this.#host = new HostRequests(this);
    this.#post = post;
    this.#onClose = onClose;
    this.#callsLeft = recycleAfter;
    this.ticket = new ParkTicket(own.parkWord, () => this.#beforePark());
    this.waiter = new Waiter(this);
    this.waiter.soon();
    pool.roster.setStalled(own.slot, own.number, false);
  }

  attempt(): boolean {
    let progress = this.#obey();
    let count = 0;
    if (this.#stalled) this.#publishStall();
    for (let lane; (lane = this.#nextLane(false)) !== undefined;) {
      this.#search(false);
      // An older call may have been assigned to it.
      if (this.mailbox.incoming.mayHaveRecords) progress = this.#obey() || progress;
      else if (!this.permits.isFree) this.permits.release();
      else if (lane.claim(this.status)) {
        if (this.#stalled) this.#publishStall();
        this.pool.caller.wakeFor(ROOM);
        this.#begin(lane);
        count++;
        // A worker that has a call already leaves the next to its rivals for a moment.
        if (this.#awaitsTask || yieldBudget.isSpent()) break;
      }
    }
    if (count > 0) this.#gap = count > 2 ? BURST_GAP : EXCHANGE_GAP;
    return progress || count > 0;
  }

  gap(): number {
    const { permits } = this;
    // Those come by the event loop, and one is likely to follow another.
    if (this.#postedCalls.anyAwaited || this.#wasPosted) return 0;
    const expectsRecord = permits.anyWaiting || !this.#host.isEmpty;
    return expectsRecord || permits.isFree && !this.#awaitsTask ? this.#gap : 0;
  }

  mayPark(): boolean {
    if (this.ticket.value & CALL) this.pool.anyParked = true;
    if (this.mailbox.isDue || this.status.command !== RUN && this.#windDown()) return false;
    if (this.#due.length > 0 || this.permits.canAdmit || this.#mayGrant()) return false;
    if (this.#nextPosted() !== undefined) return false;
    if (this.#publishStall() && this.permits.isStalled && this.pool.roster.allStalled) {
      this.permits.release();
      return false;
    }
    return this.#nextLane(true) === undefined;
  }

  /** Takes what has come by `postMessage`. */
  receive(message: PostedRecord | PostedArguments): void {
    if (message.type === "record") this.mailbox.receive(message);
    else this.#postedCalls.arrive(message.order, message.outOfBand);
    this.waiter.soon();
  }

  connect(port: BufferPort): void {
    this.mailbox.connect(port);
    this.waiter.soon();
  }

  onRecord(kind: number, id: number, tag: number, value: unknown): void {
    if (kind === ARGUMENTS) return this.#postedCalls.arrive(tag, value as OutOfBand);
    if (kind === HOST_RETURNED || kind === HOST_THREW) {
      return this.#host.answer(tag, kind === HOST_THREW, value);
    }
    if (kind === ASSIGN) {
      const [task, flags] = value as number[];
      this.#search(false);
      const job = this.#admit({ id, order: tag, task, flags });
      return void (this.#wasPosted = !this.#postedCalls.expect(job, true));
    }
    if (kind === ABORT) this.#aborts++;
    const job = this.jobs[id];
    if (job?.order !== tag) return;
    if (kind === ABORT) this.#abort(job);
    else if (kind === PROBE) this.#due.push(() => this.status.noteTurn());
    else if (kind === CREDIT) job.onCredit?.();
    else {
      this.permits.leave(job, DETACHED);
      this.#knock();
    }
  }

  onUnreadable(kind: number, _id: number, tag: number, error: unknown): void {
    if (kind === ARGUMENTS) throw error; // It ends the worker, as a posted message would.
    this.#host.answer(tag, true, error);
  }

  poll(): void {
    if (this.mailbox.read() || this.status.retired && this.#noteFence()) this.waiter.soon();
  }

  request(job: Job, name: string, args: unknown[]): Promise<unknown> {
    // A session's calls run one at a time.
    const answer = this.#host.send(job, name, args, this.#session?.granted === true);
    if (job.state >= DETACHED) this.#knock();
    this.waiter.soon();
    return answer;
  }

  retire(): void {
    if (this.#state === SERVING) this.#state = DUE;
    this.#retireIfFree();
  }

  wait(job: Job): void {
    this.permits.wait(job);
    this.waiter.soon();
  }

  flushed(): Promise<void> | undefined {
    if (!this.mailbox.hasUnsent) return undefined;
    this.waiter.soon();
    return new Promise((resolve) => this.#onFlushed.push(resolve));
  }

  /**
   * A task that has seen the fence may have stopped short, so its outcome is not sent. The worker says
   * that it searches before the outcome is sent, because that may bring the next call at once.
   */
  end(job: Job, wasAsync: boolean): boolean {
    const { permits } = this;
    if (job.state === DETACHED) this.#knock();
    permits.leave(job, ENDED);
    this.jobs[job.id] = undefined;
    this.#awaitsTask = false;
    if (wasAsync) this.waiter.soon();
    if (permits.jobs === 0 && !this.lastLane.mayHaveCall) this.#search(this.#takesAnyCall);
    return this.#state !== FENCED;
  }

  get #takesAnyCall(): boolean {
    return this.#state < RETIRED && this.#session === undefined;
  }

  /** Does all but claiming. Returns whether that was anything. */
  #obey(): boolean {
    const { mailbox, permits } = this;
    let progress = mailbox.read();
    if (mailbox.hasUnsent) progress = this.#flush() || progress;
    if (this.status.retired) this.#windDown();
    else if (this.#state === DUE) this.#retireIfFree();
    if (this.#due.length > 0) {
      const due = this.#due;
      this.#due = [];
      for (const run of due) run();
      progress = true;
    }
    const posted = this.#nextPosted();
    if (posted !== undefined) {
      this.#beginPosted(posted);
      progress = true;
    }
    for (; permits.canAdmit; progress = true) permits.admit();
    if (this.#mayGrant()) this.#grant(this.#session!);
    return progress;
  }

  /** The lane of a call that it may take now, if need be with the permit of a task that waits. */
  #nextLane(thorough: boolean): LaneReader | undefined {
    const { permits, lanes } = this;
    if (this.#state >= RETIRED || this.status.retired || this.mailbox.hasUnsent) return undefined;
    if (permits.jobs === 0 && this.#session === undefined) return lanes.choose(thorough);
    return this.#nextLaneBesideJobs(thorough);
  }

  #nextLaneBesideJobs(thorough: boolean): LaneReader | undefined {
    const { permits, lanes } = this;
    const { isFree } = permits;
    if (!isFree && !permits.isStalled || permits.canAdmit) return undefined;
    if (this.#postedCalls.holdsUpClaims) return undefined;
    if (this.#session !== undefined) {
      return this.#session.granted ? chooseLane(lanes.inSession, thorough) : undefined;
    }
    const lane = lanes.choose(thorough);
    if (isFree || lane?.shared === false) return lane;
    const isNeeded = lane !== undefined && this.#publishStall() && this.pool.roster.allStalled;
    return isNeeded ? lane : chooseLane(lanes.own, thorough);
  }

  /** Returns the reasons to wake this thread. */
  #beforePark(): number {
    this.#search(false);
    if (this.mailbox.hasUnsent) return RECORD | ROOM;
    if (!this.permits.isFree || !this.#takesAnyCall || this.#postedCalls.holdsUpClaims) {
      return RECORD;
    }
    return this.permits.jobs === 0 ? RECORD | CALL | IDLE : RECORD | CALL;
  }

  #search(searching: boolean): void {
    if (searching !== this.#searching) this.status.searching = this.#searching = searching;
  }

  /** Returns whether it is stalled, which it is for all of a session. */
  #publishStall(): boolean {
    const stalled = this.permits.isStalled || this.#session?.granted === true;
    if (stalled !== this.#stalled) {
      this.pool.roster.setStalled(this.#slot, this.status.number, this.#stalled = stalled);
    }
    return stalled;
  }

  /** Makes the job of a call that is this worker's. A task gets a permit. */
  #admit(call: CallHeader): Job {
    const { jobs } = this;
    const job = new Job(call, call.task === NO_ROOM ? "" : this.executor.table.nameOf(call.task));
    while (jobs.length < job.id) jobs.push(undefined);
    jobs[job.id] = job;
    this.#wasPosted = (job.flags & POSTED) !== 0;
    if (job.flags & SESSION) return job;
    this.permits.take();
    if (this.#callsLeft > 0 && --this.#callsLeft === 0 || this.#state === DUE) this.retire();
    return job;
  }

  #begin(lane: LaneReader): void {
    const job = this.#admit(lane);
    if (lane !== this.lastLane) this.lastLane = lane;
    if (job.flags & (SESSION | POSTED | LONG)) return this.#beginOther(job, lane);
    let value: unknown;
    try {
      value = this.packer.read(lane.args, 0, lane.length);
    } catch (error) {
      return this.executor.throw(job, error, false);
    }
    this.#run(job, value);
  }

  #beginOther(job: Job, lane: LaneReader): void {
    if (job.flags & SESSION) this.#reserve(job, lane);
    else if (job.flags & LONG) {
      this.#runUnlessFenced(job, () => this.pool.longValues.read(this.packer, lane.args, 0, false));
    } else if (!this.#postedCalls.expect(job, !lane.shared)) this.mailbox.send(FETCH, job.id, 0);
  }

  /**
   * The posted call that may begin or end now. None begins while an abort is unread, which may be its
   * own, or while the caller cannot be told.
   */
  #nextPosted(): Job | undefined {
    const job = this.#postedCalls.next;
    if (job === undefined || job.aborted) return job;
    const isAbortUnread = (this.status.aborts - this.#aborts | 0) > 0;
    return isAbortUnread || this.mailbox.hasUnsent ? undefined : job;
  }

  /** It says that it begins before it does. If that finds no room, it comes here again. */
  #beginPosted(job: Job): void {
    if (!job.aborted && !job.isAnnounced) {
      job.isAnnounced = true;
      if (!this.mailbox.note(RECEIVED, job.id)) return;
    }
    const outOfBand = this.#postedCalls.take(job);
    if (job.aborted) this.executor.return(job, undefined, false);
    else this.#runUnlessFenced(job, () => this.packer.open(outOfBand!));
  }

  /** Once it is fenced off, its call may run elsewhere, and long arguments may be another call's. */
  #runUnlessFenced(job: Job, read: () => unknown): void {
    let value: unknown;
    try {
      value = read();
    } catch (error) {
      return this.executor.throw(job, error, false);
    }
    if (this.pool.owners.confirm(this.status.number)) return this.#run(job, value);
    this.#noteFence();
    job.blocks = this.packer.takeArrivals();
    this.executor.return(job, undefined, false);
  }

  #run(job: Job, value: unknown): void {
    if (this.heap !== undefined) job.blocks = this.packer.takeArrivals();
    this.executor.run(job, value);
    this.#awaitsTask = job.state !== ENDED;
  }

  #abort(job: Job): void {
    if (job.aborted) return;
    job.aborted = true;
    job.onCredit?.();
    if (job.onAbort !== undefined) this.#due.push(job.onAbort);
    if (job === this.#session?.job) this.#due.push(() => this.#endSession(job));
    else this.#postedCalls.abort(job);
  }

  #flush(): boolean {
    if (!this.mailbox.flush()) return false;
    if (this.permits.jobs === 0) this.#knock();
    if (!this.mailbox.hasUnsent) { for (const resolve of this.#onFlushed.splice(0)) resolve(); }
    return true;
  }

  /** The pool's thread waits for records only while it waits for a call. */
  #knock(): void {
    // The record may be yet to be written.
    Promise.resolve().then(() => this.#post({ type: "changed" }));
  }

  #reserve(job: Job, lane: LaneReader): void {
    const request = this.packer.read(lane.args, 0, lane.length) as SessionRequest;
    job.state = DETACHED;
    this.#session = new Reservation(job, request, this.permits, () => this.#endSession(job));
  }

  #mayGrant(): boolean {
    return this.#session?.granted === false && this.permits.jobs === 0;
  }

  #grant(session: Reservation): void {
    session.granted = true;
    session.stopTimer();
    this.permits.limit = 1;
    this.#publishStall();
    this.results.send(session.job, YIELDED, undefined);
  }

  #endSession(job: Job): void {
    if (job !== this.#session?.job) return;
    this.#session.stopTimer();
    this.#session = undefined;
    this.permits.limit = this.pool.sizes.concurrency;
    if (this.#state === DUE) this.#retireIfFree();
    this.executor.return(job, undefined, true);
  }

  #retireIfFree(): void {
    if (this.#state !== DUE || this.#session !== undefined || this.status.retired) return;
    if (!this.pool.roster.beginRetiring(this.status.number)) return;
    this.#state = RETIRED;
    this.#search(false);
    this.mailbox.send(RETIRING, NO_ID, 0);
    if (this.permits.jobs === 0) this.#knock();
    this.waiter.soon();
  }

  /** For a worker that the caller has retired. Returns whether that has made anything due. */
  #windDown(): boolean {
    this.status.noteTurn();
    if (this.#noteFence()) return true;
    if (this.#state === FENCED) this.pending = this.#due.length > 0 || this.permits.jobs > 0;
    if (this.#state >= CLOSED) return !this.pending;
    this.#state = RETIRED;
    if (this.#session !== undefined) this.#abort(this.#session.job);
    if (this.status.command === CLOSE && !this.mailbox.hasUnsent) {
      this.#state = CLOSED;
      this.#due.push(this.#onClose);
    }
    return this.#due.length > 0;
  }

  /** Returns whether it has just found that it is fenced off, and has told its tasks. */
  #noteFence(): boolean {
    if (this.#state === FENCED || this.pool.owners.isAlive(this.status.number)) return false;
    this.#state = FENCED;
    for (const job of this.jobs) if (job !== undefined) this.#abort(job);
    return true;
  }
}
