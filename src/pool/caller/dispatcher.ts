/**
 * The state of every call: it queues them, reads their workers' records, and settles each once,
 * whatever happens to its worker. `../protocol/call_queue.ts` has the argument. It knows no host or
 * timer, and runs no code of the user's.
 */

import type { Encoded } from "../../codecs/scratch.ts";
import { onAbort } from "../../waiting/deadline.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { compareOrders, nextOrder } from "../protocol/call_queue.ts";
import { IN_SESSION, type PoolMemory, type Sizes, type WorkerMemory } from "../protocol/memory.ts";
import {
  ABORT,
  ACQUIRED,
  BEGAN,
  CREDIT,
  DETACH,
  FETCH,
  LONG,
  NO_ID,
  type Post,
  POSTED,
  type PostedRecord,
  POSTING as POSTING_RECORD,
  RECEIVED,
  RELEASED,
  REQUEST,
  RETIRING,
  RETURNED,
  SESSION,
  STREAM,
  THREW,
  TIMED,
  type ToWorker,
  YIELDED,
} from "../protocol/messages.ts";
import type { Packer } from "../protocol/packer.ts";
import { RETIRE } from "../protocol/worker_status.ts";
import {
  ABORTED,
  type Call,
  CLAIMED,
  DETACHED,
  ENDED,
  POSTING,
  QUEUED,
  RUNNING,
  type StreamCall,
} from "./call.ts";
import { CallTable } from "./call_table.ts";
import { Lane } from "./lane.ts";
import { LongArguments } from "./long_arguments.ts";
import { Postings } from "./postings.ts";
import { Waker } from "./waker.ts";
import { ACTIVE, FENCED, type HandleHolder, RETIRED, WorkerHandle } from "./worker_handle.ts";

/** It is called in the middle of a step, so it may only take note. */
export interface Observer {
  /** For a `TIMED` call, before its promise settles. `ran` is false if no worker had begun it. */
  onSettle(call: Call, ran: boolean, failed: boolean, outcome: unknown): void;
  /** A task has called a host function. If `failed`, the request could not be read. */
  onRequest(
    worker: WorkerHandle,
    call: Call | undefined,
    number: number,
    request: unknown,
    failed: boolean,
  ): void;
  /** A worker asks to be retired, or one that is retired has no call left. */
  onRetiring(worker: WorkerHandle): void;
}

type ErrorOf = (call: Call) => unknown;

export class Dispatcher implements HandleHolder {
  /** The calls that have been accepted, and are not yet detached or ended. */
  size = 0;
  /** The largest `size` since its reader last reset this. */
  peak = 0;
  /** The calls that have settled. */
  done = 0;
  /** Those in `size` that are streams which nobody is waiting on. */
  unread = 0;
  /** Whether the last outcome has come by `postMessage`, or is on its way so. */
  expectsPost = false;
  /** All but the fenced ones. */
  declare readonly workers: WorkerHandle[];
  /** By priority. */
  declare readonly lanes: readonly Lane[];
  declare readonly table: CallTable;
  declare readonly waker: Waker;
  declare readonly packer: Packer;
  declare readonly longArguments: LongArguments;
  readonly postings: Postings;
  readonly sizes: Sizes;
  readonly backlogged: Set<Lane> = new Set();
  readonly #memory: PoolMemory;
  readonly #observer: Observer;
  readonly #byNumber = new Map<number, WorkerHandle>();
  #lastClaimant: WorkerHandle | undefined;
  #order = 0;

  constructor(memory: PoolMemory, packer: Packer, observer: Observer) {
    this.packer = packer;
    this.workers = [];
    this.table = new CallTable();
    this.sizes = memory.sizes;
    this.longArguments = new LongArguments(memory);
    this.postings = new Postings(this);
    this.lanes = memory.queues.map((queue, priority) => new Lane(this, queue, priority));
    this.waker = new Waker(memory, this.lanes, this.workers);
    this.#memory = memory;
    this.#observer = observer;
  }

  /** Those in `size` that workers were known to have claimed at the last sweep. */
  get running(): number {
    const { workers } = this;
    let count = 0;
    for (let i = 0; i < workers.length; i++) count += workers[i].calls;
    return count;
  }

  /** Whether a record waits for room on its way to a worker. */
  get hasUnsent(): boolean {
    return this.workers.some(({ mailbox }) => mailbox.hasUnsent);
  }

  /** Brings up to date which calls the workers have claimed. */
  sweep(): void {
    for (const { lanes } of [this, ...this.workers]) for (const { queue } of lanes) queue.sweep();
  }

  addWorker(memory: WorkerMemory, post: Post<ToWorker>): WorkerHandle {
    const worker = new WorkerHandle(this, memory, post);
    this.workers.push(worker);
    this.#byNumber.set(memory.number, worker);
    return worker;
  }

  /** Gives a call its place in the order of all. */
  number(call: Call): void {
    call.order = this.#order = nextOrder(this.#order);
  }

  /** `args` need not outlast this. Returns whether other calls may have ended meanwhile. */
  submit(call: Call, lane: Lane, args: Encoded): boolean {
    if (++this.size > this.peak) this.peak = this.size;
    if (call.worker !== undefined) return this.postings.assign(call, lane, call.worker), false;
    this.number(call);
    const isUsual = args.length <= this.longArguments.shortBytes && (call.flags & POSTED) === 0;
    // A long run of calls thus keeps the workers busy.
    if (isUsual) return !this.#enqueue(call, lane, args) && this.collect();
    // The calls that have ended meanwhile leave memory, or a worker, for this one.
    this.collect();
    return this.#submitOther(call, lane, args);
  }

  #submitOther(call: Call, lane: Lane, args: Encoded): true {
    const isPosted = (call.flags & POSTED) !== 0;
    if (isPosted) this.sweep();
    const worker = isPosted ? this.postings.findFree(lane) : undefined;
    if (worker !== undefined) return this.postings.assign(call, lane, worker), true;
    if (!this.#enqueue(call, lane, args)) this.collect();
    if (isPosted && !call.settled) this.postings.postAhead(call);
    return true;
  }

  /** Returns false if it has gone into the backlog. */
  #enqueue(call: Call, lane: Lane, args: Encoded): boolean {
    if (!lane.add(call, args)) return false;
    if (lane.owner === undefined) this.waker.signal();
    else {
      lane.owner.wake();
      // That worker may have been counted on for a call of theirs.
      if (this.lanes.some((shared) => shared.length > 0)) this.waker.signal();
    }
    return true;
  }

  /** Reads the workers' records, and queues more calls. Returns whether it did either. */
  collect(): boolean {
    const { workers } = this;
    let progress = false;
    for (let i = 0; i < workers.length; i++) {
      const worker = workers[i];
      progress = worker.read() || progress;
      if (worker.mailbox.hasUnsent) progress = worker.mailbox.flush() || progress;
    }
    if (this.backlogged.size === 0) return progress;
    for (const lane of this.backlogged) progress = lane.refill() || progress;
    return progress;
  }

  /** Takes a record that has come by `postMessage`. */
  receive(worker: WorkerHandle, record: PostedRecord): void {
    worker.read();
    worker.mailbox.receive(record);
    if (record.outOfBand.transfer.length > 0) worker.connect();
    this.expectsPost = true;
  }

  /** Rejects a call that has not settled. It is then `ABORTED` if a worker has it, and has been told. */
  abort(call: Call, reason: unknown): void {
    const isWithdrawn = call.state <= QUEUED && call.lane.withdraw(call);
    const hasEnded = isWithdrawn || call.state === POSTING;
    if (call.flags & STREAM) (call as StreamCall).interrupted = true;
    this.#settle(call, THREW, reason);
    if (hasEnded) this.#end(call);
    else this.tell(call, ABORT);
  }

  /** Stops waiting for the task of an `ABORTED` call. */
  detach(call: Call): void {
    const worker = call.worker!;
    worker.detached++;
    call.whenEnded(() => worker.detached--);
    this.tell(call, DETACH);
    this.#leave(call, DETACHED);
  }

  /** Lets a stream's task go on by `creditItems`. */
  credit(call: Call): void {
    this.tell(call, CREDIT);
  }

  /** Sends a record about a call to its worker, if it still has one. */
  tell({ worker, id, order }: Call, kind: number): void {
    worker?.mailbox.send(kind, id, order);
    if (kind === ABORT) worker?.memory.status.noteAbort();
  }

  setUnread(call: StreamCall, unread: boolean): void {
    if (call.unread === unread || call.settled && unread) return;
    call.unread = unread;
    this.unread += unread ? 1 : -1;
  }

  /**
   * Makes sure that an active worker claims no more calls, and that all which it has are known. Returns
   * those that waited for it alone, to {@link putBack} or {@link fail}; those of its session have failed.
   */
  retire(worker: WorkerHandle, errorOf: ErrorOf): Call[] {
    const { status, parkWord, slot } = worker.memory;
    worker.state = RETIRED;
    status.command = RETIRE;
    parkWord.wake();
    this.#memory.roster.vacate(slot);
    for (const lane of this.lanes) lane.putBack([]);
    const own = worker.lanes.flatMap((lane) => lane.takeAll());
    for (const lane of this.lanes) lane.refill();
    this.wakeStalled();
    return this.#failSession(own, errorOf);
  }

  /**
   * Cuts a worker off, dead or alive. The calls that it had begun run again or reject with `errorOf`.
   * Returns the calls for its slot, as {@link retire} does.
   */
  fence(worker: WorkerHandle, errorOf: ErrorOf): Call[] {
    const { parkWord, number } = worker.memory;
    const waiting = worker.state === ACTIVE ? this.retire(worker, errorOf) : [];
    worker.state = FENCED;
    this.#memory.owners.fence(number);
    parkWord.wake();
    worker.read();
    worker.mailbox.port?.close();
    this.workers.splice(this.workers.indexOf(worker), 1);
    this.#byNumber.delete(number);
    const again: Call[] = [];
    for (const call of this.table.filter((call) => call.worker === worker)) {
      if (this.#mayRunAgain(call)) again.push(call);
      else this.fail(call, errorOf);
    }
    again.sort((a, b) => compareOrders(a.order, b.order));
    this.putBack(again.filter(({ lane }) => lane.owner === undefined), this);
    const own = this.#failSession(again.filter(({ lane }) => lane.owner !== undefined), errorOf);
    return [...own, ...waiting];
  }

  /** Puts calls that are in no lane ahead of those in `to`. Those of one lane are oldest first. */
  putBack(calls: readonly Call[], to: { readonly lanes: readonly Lane[] }): void {
    for (const lane of to.lanes) {
      const ofKind = calls.filter((call) => call.lane.kind === lane.kind);
      if (ofKind.length === 0) continue;
      lane.putBack(ofKind);
      lane.refill();
    }
  }

  /** Ends a call that is in no lane, and that no worker is left to end. */
  fail(call: Call, errorOf: ErrorOf): void {
    yieldBudget.settleOlder();
    if (!call.settled) this.#settle(call, THREW, errorOf(call));
    this.#finish(call);
  }

  /** Fails the calls that wait in the shared lanes, or with `all` every call that has not begun. */
  failWaiting(errorOf: ErrorOf, all: boolean = false): void {
    for (const { lanes } of all ? [this, ...this.workers] : [this]) {
      for (const lane of lanes) {
        const begun: Call[] = [];
        for (const call of lane.takeAll()) {
          if (all && call.terms?.isRetried) begun.push(call);
          else this.fail(call, errorOf);
        }
        if (begun.length > 0) this.putBack(begun, { lanes: [lane] });
      }
    }
    if (!all) return;
    for (const call of this.table.filter(({ state }) => state === CLAIMED)) {
      // One whose arguments are on their way may begin at any moment.
      const isPosted = call.terms?.postings?.some(({ worker }) => worker === call.worker);
      if (isPosted || call.terms?.isRetried) continue;
      this.abort(call, errorOf(call));
    }
  }

  /** Call it when the roster has one worker fewer that could take a call. */
  wakeStalled(): void {
    for (const worker of this.workers) worker.wake();
  }

  onClaim(call: Call, number: number): void {
    let worker = this.#lastClaimant;
    if (worker?.memory.number !== number) worker = this.#lastClaimant = this.#byNumber.get(number)!;
    call.worker = worker;
    call.state = call.flags & (POSTED | SESSION) ? CLAIMED : RUNNING;
    if (call.flags & STREAM) worker.streams++;
    else if (call.flags & SESSION) worker.reservation = call;
    worker.calls++;
    worker.hasWorked = true;
  }

  onBacklogChange({ owner }: Lane): void {
    if (owner === undefined) this.waker.wakeAll();
    else owner.wake();
  }

  onRecord(worker: WorkerHandle, kind: number, id: number, tag: number, value: unknown): void {
    const call = this.#claimed(id);
    if (kind > THREW) return this.#note(worker, kind, call!, tag, value);
    this.expectsPost = false;
    if (call!.flags & TIMED) this.#noteEnd(call!, tag);
    if (call!.settled) this.packer.discard(value);
    else this.#settle(call!, kind, value, true);
    this.#finish(call!);
  }

  onUnreadable(worker: WorkerHandle, kind: number, id: number, tag: number, error: unknown): void {
    const call = this.#claimed(id);
    if (kind === REQUEST) this.#observer.onRequest(worker, call, tag, error, true);
    else if (kind !== YIELDED) this.onRecord(worker, THREW, id, tag, error);
    else if (!call!.settled) this.abort(call!, error);
  }

  #note(worker: WorkerHandle, kind: number, call: Call, tag: number, value: unknown): void {
    switch (kind) {
      case YIELDED:
        return call.flags & SESSION ? this.#grant(worker, call) : this.#takeItem(call, value);
      case REQUEST:
        return this.#observer.onRequest(worker, call, tag, value, false);
      case BEGAN: {
        const terms = call.terms!;
        terms.beganAt = worker.timeOf(tag, terms.madeAt);
        return terms.limits?.onRun(terms.beganAt);
      }
      case RELEASED:
        return void (call.extend().releasedAt = worker.timeOf(tag, -Infinity));
      case ACQUIRED:
        return call.terms?.acquire(worker.timeOf(tag, -Infinity));
      case FETCH:
        return this.postings.deliver(worker, call);
      case RECEIVED:
        return this.postings.onReceived(worker, call);
      case POSTING_RECORD:
        this.expectsPost = true;
        if (call.flags & TIMED) this.#noteEnd(call, tag);
        return call.settled ? this.#end(call) : void (call.state = POSTING);
      case RETIRING:
        worker.asksToRetire = true;
        return this.#observer.onRetiring(worker);
    }
  }

  #noteEnd({ terms, worker }: Call, stamp: number): void {
    if (terms!.beganAt >= 0) terms!.endedAt ||= worker!.timeOf(stamp, terms!.beganAt);
  }

  /** Its slot must be swept before its id is free. */
  #claimed(id: number): Call | undefined {
    if (id === NO_ID) return undefined;
    const call = this.table.get(id);
    if (call.state === QUEUED) call.lane.queue.sweep();
    return call;
  }

  #takeItem(call: Call, item: unknown): void {
    if (call.settled) return this.packer.discard(item);
    if (call.terms !== undefined) call.terms.retries = 0; // Another run would repeat the item.
    (call as StreamCall).onItem(item);
  }

  /** The request resolves to its worker. One that is declined resolves to nothing. */
  #grant(worker: WorkerHandle, call: Call): void {
    if (call.settled || worker.state !== ACTIVE) return;
    worker.inSession = true;
    this.#settle(call, RETURNED, worker);
    this.#leave(call, DETACHED);
    this.wakeStalled();
  }

  /** Returns the other calls. */
  #failSession(calls: readonly Call[], errorOf: ErrorOf): Call[] {
    for (const call of calls) if (call.lane.kind === IN_SESSION) this.fail(call, errorOf);
    return calls.filter(({ state }) => state !== ENDED);
  }

  /** For a call that a fenced worker has claimed. If it may, it is ready to be put back. */
  #mayRunAgain(call: Call): boolean {
    const { terms } = call;
    if (call.settled) return false;
    if (call.state !== CLAIMED) {
      if (!terms?.retries) return false;
      terms.retries--;
      terms.isRetried = true;
      terms.endedAt = terms.releasedAt = NaN;
      terms.limits?.onRun(NaN);
      if (!this.#renewArguments(call)) return false;
    }
    this.table.delete(call);
    call.worker = undefined;
    return true;
  }

  /** Returns false if its blocks cannot be cloned again. */
  #renewArguments(call: Call): boolean {
    const { originals } = call.terms!;
    if (call.flags & LONG) this.longArguments.release(call);
    try {
      if (originals !== undefined) call.cloneBlocks(originals);
      return true;
    } catch {
      return false;
    }
  }

  #settle(call: Call, kind: number, value: unknown, isFromWorker: boolean = false): void {
    const { flags, state } = call;
    if (flags & STREAM) this.setUnread(call as StreamCall, false);
    if ((flags & SESSION) === 0) this.done++;
    call.state = ABORTED;
    if (isFromWorker && call.maySettleLate && yieldBudget.isSpent()) {
      return this.#deliverLate(call, state >= RUNNING, kind === THREW, value);
    }
    this.#deliver(call, state >= RUNNING, kind === THREW, value);
  }

  #deliver(call: Call, ran: boolean, failed: boolean, outcome: unknown): void {
    if (call.flags & TIMED) this.#observer.onSettle(call, ran, failed, outcome);
    if (failed) call.reject(outcome);
    else call.resolve(outcome);
  }

  /**
   * A call may collect the results of others, whose callers then make calls, and so on for ever. So in a
   * busy loop, an outcome waits for a turn of the event loop. Until then the call can still be aborted,
   * which lets go of no other outcome: a loop of aborts would never reach the turn.
   */
  #deliverLate(call: Call, ran: boolean, failed: boolean, outcome: unknown): void {
    const signal = call.terms?.signal;
    let isDue = true;
    const deliver = (): void => {
      if (!isDue) return;
      isDue = false;
      stopListening?.();
      if (!signal?.aborted) return this.#deliver(call, ran, failed, outcome);
      this.packer.discard(outcome);
      this.#deliver(call, ran, true, signal.reason);
    };
    const stopListening = signal && onAbort(signal, deliver);
    yieldBudget.settleAfterTurn(deliver);
  }

  #leave(call: Call, state: number): void {
    const { worker, terms } = call;
    const counted = call.state < DETACHED;
    call.state = state;
    if (!counted) return;
    this.size--;
    if (worker !== undefined) {
      if (call.flags & STREAM) worker.streams--;
      if (--worker.calls === 0 && worker.state === RETIRED) this.#observer.onRetiring(worker);
    }
    if (terms?.onLeave !== undefined) { for (const callback of terms.onLeave) callback(); }
  }

  /** Its task has ended, if it ever began. A record may still be on its way, so it keeps its id. */
  #end(call: Call): void {
    if (call.state === ENDED) return;
    this.#leave(call, ENDED);
    if (call.flags & LONG) this.longArguments.release(call);
    const cancels = call.terms?.cancels;
    if (cancels !== undefined) { for (const cancel of cancels) cancel(); }
  }

  #finish(call: Call): void {
    this.#end(call);
    if (call.id !== NO_ID) this.table.delete(call);
    call.worker = undefined;
  }
}
