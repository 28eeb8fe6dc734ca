/** A pool behind its typed front: it accepts and aborts calls, and knows when it has closed. */

import { describe } from "../../checks.ts";
import { type Encoded, ownCopy } from "../../codecs/scratch.ts";
import { NO_ROOM } from "../../codecs/value/intern_table.ts";
import type { Shipment } from "../../heap/carrier.ts";
import type { HeapState } from "../../heap/heap_state.ts";
import { stateOf } from "../../heap/shared_heap.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import { requireSharedMemory } from "../../runtime/host.ts";
import { onAbort, onDeadline, startTimeout } from "../../waiting/deadline.ts";
import type { WaitOptions } from "../../waiting/options.ts";
import { WakeWords } from "../../waiting/wake_words.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { createSegment } from "../protocol/long_values.ts";
import { EACH, IN_SESSION, NORMAL, PoolMemory } from "../protocol/memory.ts";
import {
  type Envelope,
  POSTED,
  SESSION,
  type SessionRequest,
  STREAM,
  TIMED,
} from "../protocol/messages.ts";
import { Packer } from "../protocol/packer.ts";
import { unmarkWithin } from "../protocol/transfers.ts";
import { Admission } from "./admission.ts";
import { type Data, detachForAll, packArguments, packData } from "./arguments.ts";
import { Call, DETACHED, type Outcome, StreamCall } from "./call.ts";
import { Dispatcher, type Observer } from "./dispatcher.ts";
import { type Driven, Driver } from "./driver.ts";
import { byTask, closedError, fullError } from "./errors.ts";
import { START } from "./failures.ts";
import { Hooks } from "./hooks.ts";
import { Host } from "./host.ts";
import type { Lane } from "./lane.ts";
import {
  type CallOptions,
  type CloseOptions,
  CREATE,
  laneOf,
  type Settings,
  sizesOf,
  slotOf,
} from "./options.ts";
import { type Supervised, Supervisor } from "./supervisor.ts";
import { limitTime } from "./time_limits.ts";
import { Watchdog, type Watched, watchUnreadStreams } from "./watchdog.ts";
import type { WorkerHandle } from "./worker_handle.ts";

/** What a call rejects with, unseen, when its loop is left. That is no failure. */
const LEFT = Symbol("left");

/** A task's name, and its number or `NO_ROOM`. */
export interface TaskKey {
  readonly name: string;
  readonly number: number;
}

/** A session, as the way of its calls. */
export interface Route {
  /** Returns its worker, or throws why it takes no call. */
  admit(task: string): WorkerHandle;
  track(call: Call): void;
}

export class Core implements Observer, Driven, Supervised, Watched {
  declare readonly settings: Settings;
  declare readonly dispatcher: Dispatcher;
  declare readonly supervisor: Supervisor;
  declare private readonly driver: Driver;
  declare readonly packer: Packer;
  /** The most calls that it accepts at once. */
  declare private readonly limit: number;
  /** Whether a call without options needs no terms. */
  declare private readonly isPlain: boolean;
  readonly memory: PoolMemory;
  readonly heap: HeapState | undefined;
  readonly data: Data;
  readonly hooks: Hooks;
  /** These hear that it has been closed or terminated. */
  readonly onClose: Set<() => void> = new Set();
  /** The size of the arguments that {@link accept} has had last. */
  lastArgumentBytes = 0;
  readonly #host: Host;
  readonly #watchdog: Watchdog;
  readonly #admission = new Admission(() => this.#room);
  readonly #keys = new Map<string, TaskKey>();
  #state: "open" | "closed" | "terminated" = "open";
  #onDrained: (() => void) | undefined;
  #closed: Promise<void> | undefined;

  constructor(settings: Settings, data: unknown) {
    requireSharedMemory(CREATE);
    const wakeWords = WakeWords.ofThread();
    const sizes = sizesOf(settings);
    const buffer = PoolMemory.allocate(sizes, wakeWords);
    const memory = this.memory = PoolMemory.open(
      buffer,
      wakeWords,
      createSegment(2 * sizes.longBytes),
    );
    this.heap = settings.heap && stateOf(CREATE, settings.heap);
    const packer = this.packer = new Packer(memory.tables, this.heap);
    this.settings = settings;
    this.limit = settings.max * settings.concurrency + settings.maxPending;
    this.isPlain =
      (settings.context ?? settings.host ?? settings.onSettled ?? settings.heap) === undefined;
    this.data = packData(packer, data);
    this.hooks = new Hooks(settings);
    this.dispatcher = new Dispatcher(memory, packer, this);
    this.driver = new Driver(this.dispatcher, memory, this);
    this.supervisor = new Supervisor(this);
    this.#host = new Host(settings.host, packer, () => this.#changed());
    this.#watchdog = new Watchdog(this);
    this.supervisor.grow();
  }

  keyOf(name: string): TaskKey {
    let task = this.#keys.get(name);
    if (task !== undefined) return task;
    if (typeof name !== "string") {
      throw new TypeError(`Cannot call a task: its name must be a string, got ${describe(name)}`);
    }
    task = { name, number: this.memory.names.intern(name) };
    if (task.number !== NO_ROOM) this.#keys.set(name, task);
    return task;
  }

  /** The usual call, which has no options. */
  call(task: TaskKey, args: readonly unknown[], route?: Route): Promise<unknown> {
    const call = new Call(task.name, task.number, 0);
    const promise = call.promise();
    try {
      if (!this.isPlain || route !== undefined) this.accept(call, args, undefined, route);
      else {
        this.#admit(call, undefined);
        const bytes = packArguments(this.packer, call, args, undefined);
        const lane = this.dispatcher.lanes[NORMAL];
        this.#checkOpen(call); // A getter may have closed it.
        if (call.flags & POSTED) this.#takeMoved(call, lane, undefined);
        this.#submit(call, lane, bytes);
      }
    } catch (error) {
      unmarkWithin(args);
      return yieldBudget.rejectedLate(error);
    }
    return promise;
  }

  /** Throws, having done nothing, if the call is refused. Its options have been checked. */
  start(
    { name, number }: TaskKey,
    args: readonly unknown[],
    flags: number,
    options: CallOptions | undefined,
    { resolve, reject }: Outcome,
    route?: Route,
  ): Call {
    const call = new (flags & STREAM ? StreamCall : Call)(name, number, flags);
    call.resolve = resolve;
    call.reject = reject;
    this.accept(call, args, options, route);
    return call;
  }

  /** The same for a call that has been made. */
  accept(call: Call, args: readonly unknown[], options?: CallOptions, route?: Route): void {
    const { supervisor, dispatcher, settings } = this;
    const slot = slotOf(options, settings.max);
    const context = this.#contextNow();
    if (route === undefined) this.#admit(call, slot);
    else this.#checkOpen(call, route);
    let bytes = packArguments(this.packer, call, args, context);
    const shipment = this.packer.takeShipment();
    this.lastArgumentBytes = this.packer.lastBytes;
    let lane: Lane;
    try {
      // A getter may have closed or aborted it.
      const worker = this.#checkOpen(call, route);
      options?.signal?.throwIfAborted();
      const { lanes } = worker ?? (slot === undefined ? dispatcher : supervisor.workerAt(slot));
      lane = lanes[route === undefined ? laneOf(options) : IN_SESSION];
      if (call.flags & POSTED) this.#takeMoved(call, lane, options);
      if (shipment !== undefined) bytes = this.#load(call, bytes, shipment, options);
    } catch (error) {
      shipment?.undo();
      throw error;
    }
    this.#setTerms(call, options, bytes);
    route?.track(call);
    this.#submit(call, lane, bytes);
  }

  /** Asks for a session. One that has been declined is asked for `again`, and may name a `worker`. */
  reserve(
    call: Call,
    request: SessionRequest,
    options: CallOptions | undefined,
    again: boolean,
    worker?: WorkerHandle,
  ): void {
    const { supervisor, dispatcher, settings } = this;
    const slot = slotOf(options, settings.max);
    if (again) supervisor.checkCanServe(`call ${call.name}`, slot);
    else this.#admit(call, slot);
    if (slot !== undefined) worker = supervisor.workerAt(slot);
    const bytes = this.packer.pack(request) as Uint8Array;
    call.flags = SESSION;
    call.extend().retries = 1; // That keeps its bytes, for when its worker dies.
    call.keep(bytes);
    this.#submit(call, (worker ?? dispatcher).lanes[laneOf(options)], bytes);
  }

  /** Returns a promise for each worker's result. */
  each(task: TaskKey, args: readonly unknown[], options?: WaitOptions): Promise<unknown>[] {
    const { supervisor, dispatcher } = this;
    const model = new Call(task.name, task.number, 0);
    const context = this.#contextNow();
    this.#checkOpen(model);
    supervisor.checkCanServe(`call ${task.name}`);
    const packed = packArguments(this.packer, model, args, context);
    const shipment = this.packer.takeShipment();
    let bytes: Uint8Array, workers: WorkerHandle[], calls: Call[];
    try {
      bytes = ownCopy(packed);
      this.#checkOpen(model);
      options?.signal?.throwIfAborted();
      const outOfBand = model.terms?.outOfBand;
      if (outOfBand) detachForAll(`call ${task.name}`, "the arguments of each", outOfBand);
      supervisor.fill(1);
      workers = supervisor.workers;
      calls = this.#copiesOf(model, bytes, shipment, workers.length);
    } catch (error) {
      shipment?.undo();
      throw error;
    }
    shipment?.drop();
    const promises = calls.map((call, i) => {
      const promise = call.promise();
      this.#setTerms(call, options, bytes);
      const own = shipment === undefined ? bytes : call.args;
      dispatcher.submit(call, workers[i].lanes[EACH], own);
      return promise;
    });
    supervisor.grow();
    this.#changed();
    return promises;
  }

  /** Rejects the call if it has not settled. A worker that has it has `grace` to end it. */
  abort(call: Call, reason: unknown): void {
    if (!call.settled) this.dispatcher.abort(call, reason);
    this.#watchdog.watchAborted(call);
    this.#changed();
  }

  /** The same for a loop that is left. Only the call's own signal and timeout can cost its worker. */
  abandon(call: Call): void {
    if (call.settled) return;
    this.dispatcher.abort(call, LEFT);
    this.#watchdog.watchLeft(call);
    this.#changed();
  }

  /** Resolves when the call counts no longer, or after its grace. */
  released(call: Call): Promise<void> {
    return new Promise((resolve) => {
      if (call.state >= DETACHED) return resolve();
      call.whenLeft(resolve);
      call.whenEnded(startTimeout(this.graceOf(call), resolve));
    });
  }

  /** Hears from a stream's reader: whether it waits now, and how much more the task may send. */
  follow(call: StreamCall, unread: boolean, credits: number): void {
    for (let i = 0; i < credits; i++) this.dispatcher.credit(call);
    this.dispatcher.setUnread(call, unread);
    call.activity++;
    this.#changed();
  }

  block(call: Call): void {
    this.driver.block(call);
    this.hooks.runDeferred();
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

  started(options: WaitOptions | undefined): Promise<void> {
    if (this.#state !== "open") throw closedError(START, this.#state);
    return this.supervisor.started(options).then(() => yieldBudget.resolvedLate(undefined));
  }

  /** At the deadline it terminates the pool, and rejects. */
  closeBy(options: CloseOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (reason: unknown): void => (reject(reason), void this.terminate());
      if (options.signal?.aborted) return giveUp(options.signal.reason);
      const cancel = onDeadline("close the pool", options, giveUp);
      this.close().finally(cancel).then(resolve, reject);
      if (options.waiting !== "reject") return;
      this.dispatcher.failWaiting(byTask((name) => closedError(`begin ${name}`, "closed")), true);
      this.#changed();
    });
  }

  close(): Promise<void> {
    if (this.#closed !== undefined) return this.#closed;
    const stopWatching = this.endUnreadStreams(() => true);
    this.#closed = new Promise<void>((resolve) => this.#onDrained = resolve)
      .then(stopWatching)
      .then(() => this.supervisor.close())
      .then(() => {
        this.#release();
        const failure = this.supervisor.failures.ofCleanUp;
        if (failure !== undefined) throw failure.error;
      });
    this.#refuseCalls("closed");
    this.#changed();
    return this.#closed;
  }

  terminate(): Promise<void> {
    this.#refuseCalls("terminated");
    return this.supervisor.terminate().then(() => this.#release());
  }

  /** For a close. Returns a way to stop. */
  endUnreadStreams(matches: (call: Call) => boolean, what?: string): () => void {
    return watchUnreadStreams(this.dispatcher, matches, (call) => {
      this.abort(call, closedError(`go on with ${call.name}, which nobody read`, "closed", what));
    });
  }

  // What its parts ask of it.

  readonly graceOf = (call: Call): number => call.terms?.grace ?? this.settings.grace;

  get waitsForRoom(): boolean {
    return this.#admission.hasWaiters;
  }

  readonly collect = (): void => {
    if (this.dispatcher.collect()) this.#changed();
  };

  onProgress(): void {
    this.#admission.admit();
    if (this.dispatcher.size === 0) this.#onDrained?.();
  }

  onChange(): void {
    this.dispatcher.collect();
    this.#changed();
  }

  onOverdue(call: Call): void {
    this.supervisor.expel(call);
  }

  onSettle(call: Call, ran: boolean, failed: boolean, outcome: unknown): void {
    this.hooks.settled(call, ran, failed && outcome !== LEFT, outcome, this.collect);
  }

  onRequest(
    worker: WorkerHandle,
    call: Call | undefined,
    number: number,
    value: unknown,
    failed: boolean,
  ): void {
    const request = { worker, call, number };
    this.hooks.defer(() =>
      failed ? this.#host.refuse(request, value) : this.#host.serve(request, value as Envelope)
    );
  }

  onRetiring(worker: WorkerHandle): void {
    this.hooks.defer(() => this.supervisor.recycle(worker));
  }

  runDeferred(): boolean {
    yieldBudget.settleOlder(); // No turn is coming, and the blocked call may depend on a hook.
    return this.hooks.runDeferred();
  }

  runTimers(blocked: Call): number {
    const time = eventLoop.realNow();
    let ms = Infinity;
    // A call that hangs would keep its worker from this one, and its timer cannot fire.
    const others = this.dispatcher.table.filter((call) => call.terms?.limits !== undefined);
    for (const { terms } of new Set([blocked, ...others])) {
      const remaining = (terms?.limits?.deadline ?? Infinity) - time;
      if (remaining <= 0) terms!.limits!.expire();
      ms = Math.min(ms, remaining);
    }
    this.collect();
    return Math.min(ms, this.#watchdog.check(), this.supervisor.check(true));
  }

  #release(): void {
    yieldBudget.settleOlder();
    this.driver.ticket.cancel();
    this.data.originals?.drop();
  }

  #refuseCalls(state: "closed" | "terminated"): void {
    if (this.#state !== "terminated") this.#state = state;
    this.#admission.refuseAll(closedError("take a call", state));
    this.supervisor.failures.refuseAll(closedError(START, state));
    for (const hear of this.onClose) hear();
  }

  #contextNow(): unknown {
    const { context } = this.settings;
    return context?.();
  }

  /** Returns the worker of `route`. */
  #checkOpen({ name }: Call, route?: Route): WorkerHandle | undefined {
    if (this.#state !== "open") throw closedError(`call ${name}`, this.#state);
    return route?.admit(name);
  }

  #admit(call: Call, slot: number | undefined): void {
    this.#checkOpen(call);
    if (this.#isFull()) throw fullError(call.name, this.settings.maxPending);
    if (!this.supervisor.isFull) this.supervisor.checkCanServe(`call ${call.name}`, slot);
  }

  #isFull(): boolean {
    if (this.dispatcher.size < this.limit) return false;
    this.collect();
    return this.#room <= 0;
  }

  /** Calls that wait for this thread do not fill it alone: it may need a call to let them go on. */
  get #room(): number {
    const { size, unread, workers } = this.dispatcher;
    if (size < this.limit) return this.limit - size;
    return size <= workers.reduce((sum, { requests }) => sum + requests, unread) ? 1 : 0;
  }

  /** The calls that have ended meanwhile may leave a worker free for it. */
  #takeMoved(call: Call, lane: Lane, options: CallOptions | undefined): void {
    this.collect();
    this.dispatcher.postings.take(call, lane, (options?.retries ?? 0) > 0);
  }

  /** Gives a call its blocks, and returns its bytes. One that may run again keeps the originals. */
  #load(call: Call, bytes: Encoded, shipment: Shipment, options: CallOptions | undefined): Encoded {
    if (options?.retries) {
      call.keep(bytes);
      call.cloneBlocks(call.extend().originals = shipment);
      bytes = call.args;
    }
    call.carry(shipment);
    return bytes;
  }

  /** One call for each worker, like `model`, with its own bytes and clones of the blocks. */
  #copiesOf(model: Call, bytes: Encoded, shipment: Shipment | undefined, count: number): Call[] {
    const calls: Call[] = [];
    const outOfBand = model.terms?.outOfBand;
    try {
      while (calls.length < count) {
        const call = new Call(model.name, model.task, model.flags);
        calls.push(call);
        if (outOfBand !== undefined) call.extend().outOfBand = outOfBand.copy();
        if (shipment === undefined) continue;
        call.keep(bytes);
        call.cloneBlocks(shipment);
      }
    } catch (error) {
      for (const { terms } of calls) terms?.cancels?.forEach((cancel) => cancel());
      throw error;
    }
    return calls;
  }

  #setTerms(call: Call, options: CallOptions | undefined, bytes: Encoded): void {
    const { host, onSettled } = this.settings;
    if (host !== undefined) call.extend().context = this.hooks.capture();
    if (onSettled !== undefined || options?.runTimeout !== undefined) {
      call.flags |= TIMED;
      call.extend().madeAt = eventLoop.realNow();
    }
    if (options === undefined) return;
    const { signal, timeout = Infinity, runTimeout = Infinity, retries = 0, grace } = options;
    if (grace !== undefined) call.extend().grace = grace;
    if (retries > 0) {
      call.extend().retries = retries;
      call.keep(bytes);
    }
    if (signal !== undefined) {
      call.extend().signal = signal;
      call.whenEnded(onAbort(signal, () => this.abort(call, signal.reason)));
    }
    if (timeout !== Infinity || runTimeout !== Infinity) limitTime(this, call, timeout, runTimeout);
  }

  #submit(call: Call, lane: Lane, bytes: Encoded): void {
    if (this.dispatcher.submit(call, lane, bytes)) this.onProgress();
    this.driver.waiter.soon();
    if (!this.supervisor.isFull) this.supervisor.grow();
  }

  #changed(): void {
    this.onProgress();
    this.driver.waiter.soon();
  }
}
