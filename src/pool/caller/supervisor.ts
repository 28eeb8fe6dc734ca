/**
 * The lives of a pool's workers: it fills their slots, replaces the dead, adds and retires workers with
 * the load, and closes them. A worker has its lanes from when it is added, and its thread from its
 * launch. That runs the user's function, and so comes last in every change.
 */

import { eventLoop } from "../../runtime/event_loop.ts";
import { Timer } from "../../runtime/timer.ts";
import { MAX_TIMER_MS } from "../../waiting/deadline.ts";
import type { WaitOptions } from "../../waiting/options.ts";
import { CLEANING_UP, ENDING, LOADING, SERVING } from "../protocol/worker_status.ts";
import { ABORTED, type Call } from "./call.ts";
import { Demand } from "./demand.ts";
import { byTask, closedError, crashedError, type Death } from "./errors.ts";
import { Failures, START } from "./failures.ts";
import type { Hooks } from "./hooks.ts";
import { CHECK_MS, Member, type Parts } from "./member.ts";
import { advanceRetirement, mayFollow, overdueDeath } from "./retirement.ts";
import { ACTIVE, type WorkerHandle } from "./worker_handle.ts";

/** Between checks while a successor waits, a task is overdue, or a worker seems to have ended. */
const QUICK_CHECK_MS = 20;
/** Calls no longer wait for a worker that has been starting for this long beside one that serves. */
const LATE_MS = 1000;

/** The pool, as its supervisor sees it. */
export interface Supervised extends Parts {
  readonly hooks: Hooks;
  graceOf(call: Call): number;
  /** Reads the workers' records, and hears that calls or workers have changed. */
  onChange(): void;
}

const isServing = ({ status }: Member): boolean => status.phase >= SERVING;
const isRetired = ({ handle }: Member): boolean => handle.state !== ACTIVE;

export class Supervisor {
  /** The workers that take calls, or will once they have started. */
  count = 0;
  readonly demand: Demand;
  readonly failures: Failures;
  readonly #pool: Supervised;
  readonly #slots: (Member | undefined)[];
  /** With those that are retiring. */
  readonly #members = new Map<WorkerHandle, Member>();
  readonly #stopping = new Set<Promise<void>>();
  readonly #timer = new Timer(() => this.check(false));
  #timerMs = Infinity;
  #launchIsDue = false;
  #onEmpty: (() => void) | undefined;
  #closed: Promise<void> | undefined;

  constructor(pool: Supervised) {
    this.#pool = pool;
    this.#slots = new Array(pool.settings.max).fill(undefined);
    this.demand = new Demand(pool.settings, pool.dispatcher);
    this.failures = new Failures(pool.settings, pool.hooks);
  }

  get workers(): WorkerHandle[] {
    return this.#active.map(({ handle }) => handle);
  }

  /** Whether a call can be accepted, and then needs no {@link grow}. */
  get isFull(): boolean {
    return this.count === this.#slots.length && !this.#launchIsDue;
  }

  get canGrow(): boolean {
    return this.count < this.#slots.length && this.#mayStart;
  }

  /** It must be able to. Call {@link grow} afterwards. */
  addWorker(): WorkerHandle {
    return this.#add(this.#slots.indexOf(undefined)).handle;
  }

  /** Throws if there is no worker for a call, in `slot` if it has a key, and none can be started. */
  checkCanServe(action: string, slot?: number): void {
    this.failures.reconsider();
    if (slot === undefined ? this.count > 0 : this.#slots[slot] !== undefined) return;
    if (this.failures.givenUp) throw this.failures.startError(action);
  }

  /** For a call with a key. Call {@link grow} once it has been submitted. */
  workerAt(slot: number): WorkerHandle {
    const member = this.#slots[slot] ?? this.#add(slot);
    member.isKeyed = true;
    return member.handle;
  }

  /** Adds the workers that the calls need, and at least `minimum`. Call {@link grow} afterwards. */
  fill(minimum: number = 0): void {
    while (this.count < minimum || this.#mayStart && this.demand.exceeds(this.count)) {
      this.addWorker();
    }
  }

  /** Starts as many workers as the calls need. */
  grow(): void {
    this.fill();
    if (!this.#launchIsDue) return;
    this.#launch();
    this.#schedule();
  }

  started(options: WaitOptions | undefined): Promise<void> {
    this.checkCanServe(START);
    this.fill(1);
    const started = this.failures.awaitStart(options, () => this.#schedule());
    this.check(false);
    return started;
  }

  /** Does what is due, and returns the milliseconds until more may be. A `blocked` thread gets no events. */
  check(blocked: boolean): number {
    const time = eventLoop.realNow();
    const othersServe = this.#active.some(isServing);
    for (const member of [...this.#members.values()]) {
      member.tick(time, othersServe, blocked);
      const death = this.#judge(member, blocked, time);
      if (death !== undefined) this.#lose(member, death);
    }
    this.#shrink(time);
    this.#settle(blocked);
    return this.#timerMs;
  }

  /** For a worker that has asked for it, or that is retired and has ended its calls. */
  recycle(handle: WorkerHandle): void {
    const member = this.#members.get(handle);
    if (member === undefined) return;
    if (!isRetired(member)) this.#retire(member, { text: "was recycled" });
    this.check(false);
  }

  /** For a call whose task has outlasted its grace. */
  expel(call: Call): void {
    const member = this.#members.get(call.worker!)!;
    member.overdue.push(call);
    if (!isRetired(member)) this.#retire(member, overdueDeath(call, this.#pool.graceOf(call)));
    // Only now: that frees its permit.
    if (call.state === ABORTED) this.#pool.dispatcher.detach(call);
    this.check(false);
  }

  /** Lets each worker clean up, and resolves when all have stopped. There must be no call left. */
  close(): Promise<void> {
    const closed = this.#end();
    for (const member of this.#active) this.#retire(member, { text: "was closed" });
    this.check(false);
    return closed;
  }

  terminate(): Promise<void> {
    const closed = this.#end();
    const errorOf = byTask((name) => closedError(`finish ${name}`, "terminated"));
    const { dispatcher } = this.#pool;
    dispatcher.failWaiting(errorOf);
    for (const member of this.#members.values()) {
      for (const call of this.#remove(member, errorOf)) dispatcher.fail(call, errorOf);
    }
    dispatcher.failWaiting(errorOf); // Those that would have run again.
    this.#settle();
    return closed;
  }

  get #active(): Member[] {
    return this.#slots.filter((member) => member !== undefined);
  }

  get #mayStart(): boolean {
    return this.#closed === undefined && !this.failures.givenUp;
  }

  #end(): Promise<void> {
    return this.#closed ??= new Promise<void>((resolve) => this.#onEmpty = resolve)
      .then(async () => void await Promise.all(this.#stopping));
  }

  #add(slot: number): Member {
    const number = this.#pool.memory.owners.add();
    if (number === undefined) {
      throw new RangeError("Cannot start a worker: too many that were stopped have not ended");
    }
    const member = new Member(
      this.#pool,
      {
        onChange: () => (this.#pool.onChange(), void this.#checkIfChanging()),
        onEnd: (member, death) => (this.#lose(member, death), this.#settle()),
      },
      number,
      slot,
    );
    this.#members.set(member.handle, this.#slots[slot] = member);
    this.demand.note(++this.count, eventLoop.realNow());
    this.#launchIsDue = true;
    return member;
  }

  #launch(blocked: boolean = false): void {
    const { concurrency } = this.#pool.settings;
    const retired = [...this.#members.values()].filter(isRetired);
    this.#launchIsDue = false;
    for (const member of this.#active) {
      if (member.launchedAt !== undefined || isRetired(member)) continue;
      const predecessors = retired.filter(({ slot }) => slot === member.slot);
      if (predecessors.every((each) => mayFollow(member, each, concurrency, blocked))) {
        member.launch();
      }
    }
  }

  /** Returns why the worker is to be given up, if it is. */
  #judge(member: Member, blocked: boolean, time: number): Death | undefined {
    const { settings: { startTimeout }, memory, dispatcher, graceOf } = this.#pool;
    const { cause, phase, number } = member.status;
    // It may take its cause back. The error of a clean-up is worth waiting for.
    const hasEnded = cause !== undefined && time - (member.endedAt ?? time) >= QUICK_CHECK_MS;
    if (blocked && hasEnded && phase !== CLEANING_UP) {
      return { text: cause, how: "exited" };
    }
    if (isRetired(member)) return advanceRetirement(member, graceOf);
    if (phase < SERVING && member.lateMs >= LATE_MS) {
      memory.roster.giveUpOn(member.slot, number);
      dispatcher.wakeStalled();
    }
    if (phase > LOADING || member.launchedAt === undefined || member.phaseMs < startTimeout) return;
    const hint = blocked ? "; runSync cannot hear why, so await a call first" : " (startTimeout)";
    return { text: `did not call serve within ${startTimeout} ms${hint}`, how: "late" };
  }

  #retire(member: Member, why: Death): void {
    const errorOf = byTask((name) => crashedError(name, why));
    this.#vacate(member, why);
    const calls = this.#pool.dispatcher.retire(member.handle, errorOf);
    if (member.handle.hasWorked) this.failures.forgive();
    this.#succeed(member.slot, calls);
  }

  #lose(member: Member, death: Death): void {
    const { slot, status: { phase }, handle } = member;
    const wasActive = !isRetired(member);
    let told = false;
    if (wasActive) this.#vacate(member, death);
    const calls = this.#remove(member, ({ name }) => (told = true, crashedError(name, death)));
    const hasPredecessor = [...this.#members.values()].some((other) => other.slot === slot);
    const isExcused = wasActive && phase < SERVING && hasPredecessor;
    const hasClosed = member.launchedAt === undefined || phase >= ENDING && death.how === "exited";
    if (!hasClosed) {
      const { hasWorked } = handle;
      const closing = this.#closed !== undefined;
      const counts = wasActive && !isExcused;
      this.failures.note(death, {
        phase,
        hasWorked,
        launchedAt: member.launchedAt!,
        told,
        counts,
        closing,
      });
    }
    const successor = this.#succeed(slot, calls);
    if (isExcused && successor !== undefined) successor.followsFailure = true;
  }

  #vacate({ slot, handle }: Member, why: Death): void {
    handle.loss = why;
    this.#slots[slot] = undefined;
    this.count--;
  }

  /** Gives `calls` to the slot's worker, which it adds if they or others need one. */
  #succeed(slot: number, calls: readonly Call[]): Member | undefined {
    const { dispatcher } = this.#pool;
    const errorOf = byTask((name) => this.failures.startError(`call ${name}`));
    this.failures.reconsider();
    const isNeeded = calls.length > 0 || this.demand.exceeds(this.count) ||
      this.count === 0 && this.failures.isAwaited;
    const member = this.#slots[slot] ?? (isNeeded && this.#mayStart ? this.#add(slot) : undefined);
    if (member !== undefined) dispatcher.putBack(calls, member.handle);
    else for (const call of calls) dispatcher.fail(call, errorOf);
    this.fill();
    if (this.count === 0 && this.#closed === undefined) dispatcher.failWaiting(errorOf);
    return member;
  }

  #remove(member: Member, errorOf: (call: Call) => unknown): Call[] {
    if (this.#slots[member.slot] === member) this.#vacate(member, { text: "was terminated" });
    this.#members.delete(member.handle);
    const calls = this.#pool.dispatcher.fence(member.handle, errorOf);
    const stopped = member.stop().finally(() => this.#stopping.delete(stopped));
    this.#stopping.add(stopped);
    return calls;
  }

  #isIdle(member: Member): boolean {
    const { calls, waiting, inSession } = member.handle;
    return isServing(member) && calls + waiting === 0 && !inSession;
  }

  #shrink(time: number): void {
    const { settings: { min, idleTimeout }, dispatcher } = this.#pool;
    if (this.count <= min || this.failures.isAwaited) return;
    const needed = this.demand.recent(this.count, time);
    if (this.count <= needed) return;
    dispatcher.sweep();
    for (const member of this.#active.reverse()) {
      if (this.count <= needed || !this.#isIdle(member)) continue;
      if (time - member.keyedAt <= idleTimeout) continue;
      this.#retire(member, { text: "was not needed" });
      advanceRetirement(member, this.#pool.graceOf);
    }
  }

  #checkIfChanging(): void {
    if (this.#timerMs <= CHECK_MS) this.check(false);
  }

  /** Follows every change. */
  #settle(blocked: boolean = false): void {
    const retired = [...this.#members.values()].filter(isRetired);
    const active = new Set(this.#active.map(({ status }) => status.number));
    const numbers = retired.filter(({ status }) => status.phase < ENDING).map(({ status }) =>
      status.number
    );
    this.#pool.memory.roster.setRetiring(numbers, (number) => active.has(number));
    this.#launch(blocked);
    this.failures.review(this.count, this.#active.filter(isServing).length);
    this.#schedule();
    this.#pool.onChange();
  }

  /** The timer keeps the process alive only for a promise. An idle pool of a fixed size has none. */
  #schedule(): void {
    const { min, idleTimeout } = this.#pool.settings;
    let ms = this.count > min ? Math.min(Math.max(idleTimeout / 4, 5), MAX_TIMER_MS) : Infinity;
    for (const member of this.#members.values()) {
      if (
        member.launchedAt === undefined || member.overdue.length > 0 || member.endedAt !== undefined
      ) {
        ms = Math.min(ms, QUICK_CHECK_MS);
      } else if (isRetired(member) || !isServing(member)) ms = Math.min(ms, CHECK_MS);
    }
    if (ms < this.#timerMs || ms === Infinity) this.#timer.stop();
    this.#timerMs = ms;
    if (ms !== Infinity) {
      this.#timer.start(ms, this.#closed !== undefined || this.failures.isAwaited);
    }
    if (this.#members.size === 0) this.#onEmpty?.();
  }
}
