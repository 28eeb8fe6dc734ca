/** A pool behind its typed front: it accepts, times and aborts calls, and knows when it has closed. */

import { describe } from "../../checks.ts";
import { NO_ROOM } from "../../codecs/value/intern_table.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import { requireSharedMemory } from "../../runtime/host.ts";
import { onAbort, onDeadline, startTimeout } from "../../waiting/deadline.ts";
import { timeoutError, type WaitOptions } from "../../waiting/options.ts";
import { WakeWords } from "../../waiting/wake_words.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { PoolMemory } from "../protocol/memory.ts";
import { BLOCKING, LENDS, STREAM } from "../protocol/messages.ts";
import { Packer } from "../protocol/parcel.ts";
import { Admission } from "./admission.ts";
import { ArgumentPacker, packData } from "./arguments.ts";
import { Call, NOBODY, type Outcome } from "./call.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Driver } from "./driver.ts";
import { closedError, fullError } from "./errors.ts";
import { type CallOptions, CREATE, type Settings, sizesOf } from "./options.ts";
import { Stragglers } from "./stragglers.ts";
import { Supervisor } from "./supervisor.ts";
import { watchUnreadStreams } from "./unread_streams.ts";

/** A task's name, and its number or `NO_ROOM`. */
export interface TaskName {
  readonly name: string;
  readonly number: number;
}

export class Core {
  declare readonly settings: Settings;
  declare readonly dispatcher: Dispatcher;
  declare readonly supervisor: Supervisor;
  declare private readonly driver: Driver;
  declare private readonly args: ArgumentPacker;
  /** The most calls that it accepts at once. */
  declare private readonly limit: number;
  readonly #memory: PoolMemory;
  readonly #stragglers: Stragglers;
  readonly #admission = new Admission(() => this.#room);
  readonly #names = new Map<string, TaskName>();
  #state: "open" | "closed" | "terminated" = "open";
  /** The streams that keep their places while they wait for their readers. */
  #keepers = 0;
  #onDrained: (() => void) | undefined;
  #closed: Promise<void> | undefined;

  constructor(settings: Settings, data: unknown) {
    requireSharedMemory(CREATE);
    const wakeWords = WakeWords.ofThread();
    const buffer = PoolMemory.allocate(sizesOf(settings), wakeWords);
    const memory = this.#memory = PoolMemory.open(buffer, wakeWords);
    const packer = new Packer(memory.tables, memory.sizes.maxBytes);
    const dispatcher = this.dispatcher = new Dispatcher(memory, packer);
    this.settings = settings;
    this.limit = settings.max * settings.concurrency + settings.maxPending;
    this.args = new ArgumentPacker(packer);
    this.driver = new Driver(
      dispatcher,
      memory,
      () => this.#progressed(),
      () => this.#admission.hasWaiters,
    );
    this.supervisor = new Supervisor({
      settings,
      memory,
      dispatcher,
      packer,
      data: packData(packer, data),
      onChange: () => this.#changed(),
    });
    this.#stragglers = new Stragglers(
      settings.grace,
      dispatcher,
      this.supervisor,
      () => this.#collect(),
    );
    this.supervisor.grow();
  }

  taskNamed(name: string): TaskName {
    let task = this.#names.get(name);
    if (task !== undefined) return task;
    if (typeof name !== "string") {
      throw new TypeError(`Cannot call a task: its name must be a string, got ${describe(name)}`);
    }
    task = { name, number: this.#memory.names.intern(name) };
    if (task.number !== NO_ROOM) this.#names.set(name, task);
    return task;
  }

  /** The usual call, which has no options. */
  call(task: TaskName, args: readonly unknown[]): Promise<unknown> {
    const call = new Call(task.name, task.number, 0);
    const promise = call.promise();
    try {
      this.#submit(call, this.#prepare(call, args));
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
    return promise;
  }

  /** Throws, having done nothing, if the call is refused. Its options have been checked. */
  start(
    { name, number }: TaskName,
    args: readonly unknown[],
    form: number,
    options: CallOptions | undefined,
    { resolve, reject }: Outcome,
  ): Call {
    const call = Object.assign(new Call(name, number, form), { resolve, reject });
    const bytes = this.#prepare(call, args);
    options?.signal?.throwIfAborted(); // A getter of an argument may have aborted it.
    if (options !== undefined) this.#apply(call, options, bytes);
    if (form & STREAM) this.#placeStream(call);
    this.#submit(call, bytes);
    return call;
  }

  /** Returns a promise for each worker's result. */
  each(
    task: TaskName,
    args: readonly unknown[],
    options: WaitOptions | undefined,
  ): Promise<unknown>[] {
    const model = new Call(task.name, task.number, 0);
    this.#checkOpen(model);
    if (this.supervisor.count < this.settings.max) this.supervisor.prepare(task.name, true);
    const bytes = this.args.packForAll(model, args);
    this.#checkOpen(model);
    options?.signal?.throwIfAborted();
    return this.supervisor.links.map(({ memory }) => {
      const call = new Call(task.name, task.number, model.form);
      const promise = call.promise();
      call.target = memory.number;
      if (model.extras !== undefined) call.extend().parcel = model.extras.parcel;
      if (options !== undefined) this.#apply(call, options, bytes);
      this.#submit(call, bytes);
      return promise;
    });
  }

  /** Rejects the call if it has not settled. A worker that has it has `grace` to end it. */
  abort(call: Call, reason: unknown): void {
    this.abandon(call, reason);
    if (call.worker !== NOBODY) this.#stragglers.add(call);
  }

  /** The same for a loop that is left. Only the call's own signal and timeout can cost its worker. */
  abandon(call: Call, reason?: unknown): void {
    if (call.settled) return;
    this.dispatcher.abort(call, reason);
    this.#changed();
  }

  /** Resolves when no worker has the call, or after `grace`. */
  released(call: Call): Promise<void> {
    return new Promise((resolve) => {
      if (call.worker === NOBODY) return resolve();
      const extras = call.extend();
      extras.onEnd = resolve;
      extras.cancels.push(startTimeout(this.settings.grace, resolve));
    });
  }

  /** Hears from a stream's consumer: whether it waits now, and how many more items it has had. */
  follow(call: Call, awaited: boolean, consumed: number): void {
    if (consumed > 0) this.dispatcher.credit(call, consumed);
    this.dispatcher.setAwaited(call, awaited);
    call.extras!.quietChecks = 0;
    this.#admission.admit();
    this.driver.waiter.soon();
  }

  block(call: Call): void {
    this.driver.block(call, () => {
      const time = eventLoop.realNow();
      const isLate = ({ extras }: Call): boolean => extras !== undefined && time >= extras.deadline;
      // A call that hangs would keep its worker from this one, and its timer cannot fire.
      const others = this.dispatcher.size > 1 ? this.dispatcher.begun() : [];
      for (const late of [call, ...others].filter(isLate)) late.extras!.expire!();
      this.#collect();
      this.#stragglers.check();
      this.supervisor.check(true);
    });
  }

  /** Returns nothing if a call would be accepted now, and take no place that is offered to another. */
  wait(hasOffer: boolean): Promise<void> | undefined {
    if (this.#state !== "open") return undefined;
    return this.#isFull() || !hasOffer && !this.#admission.isFree ? this.ready() : undefined;
  }

  ready(options?: WaitOptions): Promise<void> {
    const state = this.#state;
    if (state !== "open") return yieldBudget.rejectedLate(closedError("take a call", state));
    if (this.limit === Infinity) return yieldBudget.resolvedLate(undefined);
    this.driver.waiter.soon();
    return this.#admission.wait(options, () => this.driver.waiter.soon());
  }

  /** At the deadline it terminates the pool, and rejects. */
  closeBy(options: WaitOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (reason: unknown): void => (reject(reason), void this.terminate());
      if (options.signal?.aborted) return giveUp(options.signal.reason);
      const cancel = onDeadline("close the pool", options, giveUp);
      this.close().finally(cancel).then(resolve, reject);
    });
  }

  close(): Promise<void> {
    if (this.#closed !== undefined) return this.#closed;
    this.#refuseCalls("closed");
    const stopWatching = watchUnreadStreams(
      this.dispatcher,
      (call) =>
        this.abort(call, closedError(`go on with ${call.name}, which nobody read`, "closed")),
    );
    this.#closed = new Promise<void>((resolve) => this.#onDrained = resolve)
      .then(stopWatching)
      .then(() => this.supervisor.close())
      .then(() => {
        this.driver.ticket.cancel();
        const failure = this.supervisor.cleanUpFailure;
        if (failure !== undefined) throw failure.error;
      });
    this.#changed();
    return this.#closed;
  }

  terminate(): Promise<void> {
    this.#refuseCalls("terminated");
    const stopped = this.supervisor.terminate();
    this.#changed();
    return stopped.then(() => this.driver.ticket.cancel());
  }

  #refuseCalls(state: "closed" | "terminated"): void {
    if (this.#state !== "terminated") this.#state = state;
    this.#admission.refuseAll(closedError("take a call", state));
  }

  #checkOpen({ name }: Call): void {
    if (this.#state !== "open") throw closedError(`call ${name}`, this.#state);
  }

  #isFull(): boolean {
    if (this.dispatcher.size < this.limit) return false;
    this.#collect();
    return this.#room <= 0;
  }

  /** Streams that nobody is waiting on do not fill it alone: their readers may need a call to go on. */
  get #room(): number {
    const { size, unawaited } = this.dispatcher;
    return Math.max(this.limit - size, size === unawaited ? 1 : 0);
  }

  /** Returns the call's bytes, which last until this thread next encodes a value. */
  #prepare(call: Call, args: readonly unknown[]): Uint8Array {
    this.#checkOpen(call);
    if (this.#isFull()) throw fullError(call.name, this.settings.maxPending);
    if (this.supervisor.count < this.settings.max) this.supervisor.prepare(call.name, false);
    const bytes = this.args.pack(call, args);
    this.#checkOpen(call); // A getter may have closed it.
    return bytes;
  }

  #apply(
    call: Call,
    { signal, timeout = Infinity, retries = 0 }: CallOptions,
    bytes: Uint8Array,
  ): void {
    const extras = call.extend();
    extras.retries = retries;
    if (retries > 0) call.keep(bytes);
    if (signal !== undefined) {
      extras.cancels.push(onAbort(signal, () => this.abort(call, signal.reason)));
    }
    if (timeout === Infinity) return;
    extras.deadline = eventLoop.realNow() + timeout;
    extras.expire = () => {
      this.#collect(); // Its result may have been there for long, while this thread was busy.
      if (extras.posted) return;
      const error = timeoutError(`finish ${call.name}`, timeout);
      error.message += ", its wait for a worker included";
      this.abort(call, error);
    };
    if ((call.form & BLOCKING) === 0) extras.cancels.push(startTimeout(timeout, extras.expire));
  }

  /**
   * A stream keeps its place, so that no long call holds it up. But its reader may await a call, so
   * streams must not keep every place.
   */
  #placeStream(call: Call): void {
    if (this.#keepers + 1 < this.settings.max * this.settings.concurrency) {
      this.#keepers++;
      call.extend().cancels.push(() => this.#keepers--);
    } else call.form |= LENDS;
  }

  #submit(call: Call, bytes: Uint8Array): void {
    if (this.dispatcher.submit(call, bytes)) this.#progressed();
    this.driver.waiter.soon();
  }

  #collect(): void {
    if (this.dispatcher.collect()) this.#changed();
  }

  #changed(): void {
    this.#progressed();
    this.driver.waiter.soon();
  }

  #progressed(): void {
    this.#admission.admit();
    if (this.dispatcher.size === 0) this.#onDrained?.();
  }
}
