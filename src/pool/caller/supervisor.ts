/**
 * The lives of a pool's workers: it starts them, replaces the dead, adds and retires them with the
 * load, and closes them.
 */

import { isError } from "../../checks.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import { SpawnedWorker } from "../../runtime/spawn.ts";
import { describeEnding, type Ending } from "../../runtime/worker_events.ts";
import { MAX_TIMER_MS } from "../../waiting/deadline.ts";
import { Timer } from "../../runtime/timer.ts";
import { type PoolMemory, WorkerMemory } from "../protocol/memory.ts";
import { tagged, type ToCaller, type ToWorker, untagged } from "../protocol/messages.ts";
import type { Packer, Parcel } from "../protocol/parcel.ts";
import { CLOSE, LOADING, SERVING } from "../protocol/worker_status.ts";
import type { Call } from "./call.ts";
import { Demand } from "./demand.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { byTask, closedError, crashedError, type Death, startError } from "./errors.ts";
import type { Link } from "./link.ts";
import type { Settings } from "./options.ts";
import { Restarts } from "./restarts.ts";

/** Between checks of workers that load or close. A longer gap, as when the thread is busy, counts as this. */
const CHECK_MS = 250;

interface Member {
  readonly link: Link;
  readonly thread: SpawnedWorker;
  readonly startedAt: number;
  loadingMs: number;
  /** The `loadingMs` at which it was last sent its memory. */
  introducedMs: number;
  closing: boolean;
}

export interface Parts {
  readonly settings: Settings;
  readonly memory: PoolMemory;
  readonly dispatcher: Dispatcher;
  readonly packer: Packer;
  readonly data: Parcel;
  /** Hears that calls or workers have changed. */
  onChange(): void;
}

export class Supervisor {
  /** The workers that take calls, or will once they have started. */
  count = 0;
  /** The first error of a worker's clean-up. */
  cleanUpFailure: { error: unknown } | undefined;
  readonly #parts: Parts;
  readonly #members = new Map<Link, Member>();
  readonly #demand: Demand;
  readonly #restarts = new Restarts();
  readonly #stopping = new Set<Promise<void>>();
  readonly #timer = new Timer(() => this.check(false));
  #lastNumber = 0;
  #checkedAt = 0;
  #onEmpty: (() => void) | undefined;
  #closed: Promise<void> | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#demand = new Demand(parts.settings.idleTimeout);
  }

  get links(): Link[] {
    return [...this.#members.values()].filter(({ closing }) => !closing).map(({ link }) => link);
  }

  /** Call it before a call, if there are fewer than `max`. Throws if no worker is there to run it. */
  prepare(task: string, forEach: boolean): void {
    this.#restarts.reconsider();
    this.grow(forEach && this.count > 0 ? 0 : 1);
    if (this.count === 0) {
      throw startError(task, this.#parts.settings.worker, this.#restarts.lastFailure!);
    }
  }

  /** Starts as many workers as the calls need, with `extra` more of those. */
  grow(extra: number = 0): void {
    const { settings: { min, max, concurrency }, dispatcher } = this.#parts;
    const wanted = Math.min(max, Math.max(min, Math.ceil((dispatcher.size + extra) / concurrency)));
    while (this.count < wanted && this.#mayStart) this.#start();
  }

  /** Does what is due. A thread that is `blocked` gets no events, and has only shared memory to go by. */
  check(blocked: boolean): void {
    const { startTimeout } = this.#parts.settings;
    const time = eventLoop.realNow();
    const elapsed = Math.min(CHECK_MS, time - this.#checkedAt);
    this.#checkedAt = time;
    for (const member of [...this.#members.values()]) {
      const { cause, phase } = member.link.memory.status;
      if (blocked && cause !== undefined && !member.closing) this.#lose(member, { text: cause });
      else if (phase !== LOADING) continue;
      else if ((member.loadingMs += elapsed) < startTimeout) {
        if (blocked && member.loadingMs > 2 * member.introducedMs) this.#introduce(member);
      } else {
        const text = `did not call serve within ${startTimeout} ms` +
          (blocked ? "; runSync cannot hear why, so await a call first" : " (startTimeout)");
        this.#lose(member, { text }, "late");
      }
    }
    this.#retireIdle(time);
    this.#schedule();
  }

  /** Fences off a worker that may well be alive, and starts another. */
  replace(link: Link, text: string): void {
    this.#lose(this.#members.get(link)!, { text }, "killed");
  }

  /** Lets each worker clean up, and resolves when all have stopped. There must be no call left. */
  close(): Promise<void> {
    for (const member of this.#members.values()) this.#retire(member);
    return this.#end();
  }

  terminate(): Promise<void> {
    const errorOf = byTask((name) => closedError(`finish ${name}`, "terminated"));
    const { dispatcher } = this.#parts;
    dispatcher.failWaiting(errorOf);
    for (const member of this.#members.values()) {
      for (const call of this.#remove(member, errorOf)) dispatcher.fail(call, errorOf(call));
    }
    dispatcher.failWaiting(errorOf); // Those that would have run again.
    return this.#end();
  }

  #end(): Promise<void> {
    this.#closed ??= new Promise<void>((resolve) => this.#onEmpty = resolve)
      .then(async () => void await Promise.all(this.#stopping));
    this.#timer.stop();
    this.#schedule();
    return this.#closed;
  }

  get #mayStart(): boolean {
    return this.#onEmpty === undefined && !this.#restarts.givenUp;
  }

  /** `calls` are for the new worker alone. */
  #start(calls: readonly Call[] = []): void {
    const { settings, memory, dispatcher } = this.#parts;
    const own = WorkerMemory.allocate(memory, ++this.#lastNumber);
    const thread = new SpawnedWorker({
      onMessage: (message) => this.#hear(member, untagged(message)),
      onEnd: (ending) =>
        ending.how === "terminated"
          ? this.#lose(member, { text: "was terminated" }, "killed")
          : this.#lose(member, deathOf(ending, link)),
    });
    const link = dispatcher.addWorker(
      WorkerMemory.open(own, memory),
      tagged<ToWorker>((message, transfer) => thread.post(message, transfer)),
    );
    const time = eventLoop.realNow();
    const member: Member = {
      link,
      thread,
      startedAt: time,
      loadingMs: 0,
      introducedMs: 0,
      closing: false,
    };
    this.#members.set(link, member);
    this.count++;
    this.#checkedAt = time;
    this.#demand.note(this.count, time);
    dispatcher.reassign(calls, link);
    // Last, because the user's function may use the pool.
    thread.start(settings.worker);
    this.#introduce(member);
    this.#timer.stop();
    this.#schedule();
  }

  /** A host may drop the message if the worker does not listen yet, so it can be needed again. */
  #introduce(member: Member): void {
    const { link } = member;
    if (link.memory.status.phase !== LOADING) return;
    member.introducedMs = member.loadingMs;
    const { memory, data } = this.#parts;
    const wakeWords = memory.caller.wakeWords.buffer;
    link.post({ type: "start", pool: memory.buffer, own: link.memory.buffer, wakeWords, data });
  }

  #hear(member: Member, message: ToCaller | undefined): void {
    const { dispatcher, packer, onChange } = this.#parts;
    if (message?.type === "listening") this.#introduce(member);
    else if (message?.type === "result") {
      dispatcher.receive(member.link, message.id, message.kind, message.parcel);
      onChange();
    } else if (message?.type === "ended") {
      const error = message.error && packer.open(message.error);
      if (message.inCleanUp) this.cleanUpFailure ??= { error };
      this.#lose(member, { text: message.cause, error });
    }
  }

  /** A worker that was `killed` says nothing about whether another could start. */
  #lose(member: Member, death: Death, kind?: "killed" | "late"): void {
    const { dispatcher, settings, onChange } = this.#parts;
    const { link, closing, startedAt } = member;
    const own = this.#remove(member, ({ name }) => crashedError(name, death));
    if (kind !== "killed" && !closing) {
      const hasServed = link.memory.status.phase === SERVING;
      if (kind === "late") this.#restarts.giveUp(death);
      else this.#restarts.note(death, hasServed, link.hasWorked, startedAt);
    }
    this.#restarts.reconsider();
    const failure = this.#restarts.lastFailure ?? death;
    const errorOf = byTask((name) => startError(name, settings.worker, failure));
    if (own.length > 0 && this.#mayStart) this.#start(own);
    else for (const call of own) dispatcher.fail(call, errorOf(call));
    this.grow();
    if (this.count === 0) dispatcher.failWaiting(errorOf);
    this.#schedule();
    onChange();
  }

  #remove(member: Member, errorOf: (call: Call) => unknown): Call[] {
    if (!member.closing) this.count--;
    this.#members.delete(member.link);
    const own = this.#parts.dispatcher.fence(member.link, errorOf);
    const stopped = member.thread.stop().finally(() => this.#stopping.delete(stopped));
    this.#stopping.add(stopped);
    return own;
  }

  #retire(member: Member): void {
    if (member.closing) return;
    const { status, parkWord } = member.link.memory;
    member.closing = true;
    this.count--;
    status.order = CLOSE;
    parkWord.wake();
  }

  #retireIdle(time: number): void {
    const { settings: { min, concurrency }, dispatcher } = this.#parts;
    if (this.count <= min) return;
    this.#demand.note(Math.min(this.count, Math.ceil(dispatcher.peak / concurrency)), time);
    dispatcher.peak = dispatcher.size;
    const needed = Math.max(min, this.#demand.recent(time));
    if (this.count <= needed) return;
    const begun = dispatcher.begun();
    for (const member of [...this.#members.values()].reverse()) {
      const { route, memory: { number, status } } = member.link;
      const idle = status.phase === SERVING && route.isEmpty &&
        !begun.some(({ worker }) => worker === number);
      if (idle && this.count > needed) this.#retire(member);
    }
    dispatcher.waker.signal(); // It may have counted on one of those.
  }

  /** The timer keeps the process alive only for a close. An idle pool of a fixed size has none. */
  #schedule(): void {
    const { min, idleTimeout } = this.#parts.settings;
    const members = [...this.#members.values()];
    if (members.length === 0) {
      this.#timer.stop();
      this.#onEmpty?.();
    } else if (this.#onEmpty !== undefined) this.#timer.start(CHECK_MS);
    else {
      const loading = members.some(({ link }) => link.memory.status.phase === LOADING);
      const ms = Math.min(
        loading ? CHECK_MS : Infinity,
        this.count > min ? idleTimeout / 4 : Infinity,
      );
      if (ms !== Infinity) this.#timer.start(Math.min(Math.max(ms, 5), MAX_TIMER_MS), false);
    }
  }
}

function deathOf(ending: Ending, { memory }: Link): Death {
  if (ending.how === "exited") {
    const early = memory.status.phase === LOADING ? " before it called serve" : "";
    return { text: describeEnding(ending) + early };
  }
  const event = ending.error as { type?: unknown; error?: unknown };
  const isEvent = event?.type === "error" && !isError(event);
  return { text: describeEnding(ending), error: isEvent ? event.error ?? undefined : event };
}
