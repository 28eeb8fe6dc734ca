/**
 * The state of every call: it queues them, reads their results, and settles each once, whatever
 * happens to its worker. `../protocol/call_queue.ts` has the argument. It knows no host, timer or
 * event loop, and runs no code of the user's.
 */

import {
  ABORTED,
  CONTROL,
  ITEM,
  type PoolMemory,
  ROOM,
  type WorkerMemory,
} from "../protocol/memory.ts";
import {
  FETCH,
  type Post,
  POSTING,
  RETURNED,
  THREW,
  type ToWorker,
  YIELDED,
} from "../protocol/messages.ts";
import { isUnique, type Packer, type Parcel, transferOf } from "../protocol/parcel.ts";
import { FENCE } from "../protocol/worker_status.ts";
import { type Call, NO_ID, NOBODY } from "./call.ts";
import { CallTable } from "./call_table.ts";
import type { Link } from "./link.ts";
import { Route } from "./route.ts";
import { Waker } from "./waker.ts";

export class Dispatcher {
  /** The calls that have been accepted, and wait or are in a worker. An aborted one may still be. */
  size = 0;
  /** The largest `size` since its reader last reset this. */
  peak = 0;
  /** The calls that have settled. */
  done = 0;
  /** Those in `size` that are streams which nobody is waiting on. */
  unawaited = 0;
  declare readonly links: Link[];
  declare readonly table: CallTable;
  declare readonly waker: Waker;
  declare private readonly shared: Route;
  declare private readonly memory: PoolMemory;
  declare private readonly packer: Packer;

  constructor(memory: PoolMemory, packer: Packer) {
    this.memory = memory;
    this.packer = packer;
    this.links = [];
    this.table = new CallTable(memory.sizes.ids);
    this.shared = new Route(memory.queue, this.table);
    this.waker = new Waker(memory, this.shared.queue, this.links);
  }

  get hasBacklog(): boolean {
    return this.shared.hasBacklog || this.links.some(({ route }) => route.hasBacklog);
  }

  /** The calls that a worker has claimed and not ended. */
  begun(): Call[] {
    this.shared.queue.sweep();
    for (const { route } of this.links) route.queue.sweep();
    return this.table.filter((call) => call.worker !== NOBODY);
  }

  linkOf(worker: number): Link | undefined {
    return this.links.find(({ memory }) => memory.number === worker);
  }

  addWorker(memory: WorkerMemory, post: Post<ToWorker>): Link {
    const link: Link = {
      memory,
      post,
      route: new Route(memory.queue, this.table),
      hasWorked: false,
      fenced: false,
      onResult: (id, kind, span, at, length) => {
        if (kind === FETCH) return this.#postArguments(link, id);
        if (kind === POSTING) return void (this.#claimed(id).extend().posted = true);
        let value: unknown;
        try {
          value = this.packer.read(span, at, length);
        } catch (error) {
          this.#refuse(id, error);
        }
        this.#take(id, kind, value);
      },
    };
    this.links.push(link);
    return link;
  }

  /** `args` need not outlast this. Returns whether other calls may have ended meanwhile. */
  submit(call: Call, args: Uint8Array): boolean {
    if (++this.size > this.peak) this.peak = this.size;
    if (call.target !== NOBODY) {
      const { route, memory } = this.linkOf(call.target)!;
      route.add(call, args);
      memory.parkWord.wakeFor(CONTROL);
    } else if (this.shared.add(call, args)) this.waker.signal();
    else return this.collect(); // A long run of calls thus keeps the workers busy.
    return false;
  }

  /** Settles the calls whose results are in, and queues more. Returns whether it did either. */
  collect(): boolean {
    const { links, shared } = this;
    let progress = false;
    for (let i = 0; i < links.length; i++) progress = this.#read(links[i]) || progress;
    for (let i = 0; i < links.length; i++) {
      const { route, memory } = links[i];
      if (route.hasBacklog && route.refill() > 0) memory.parkWord.wakeFor(CONTROL);
    }
    if (!shared.hasBacklog || shared.refill() === 0) return progress;
    this.waker.signal();
    return true;
  }

  /** Takes a result that has come by `postMessage`, after those that its worker wrote before. */
  receive(link: Link, id: number, kind: number, parcel: Parcel): void {
    this.#read(link);
    let value: unknown;
    try {
      value = this.packer.open(parcel);
    } catch (error) {
      this.#refuse(id, error);
    }
    this.#take(id, kind, value);
  }

  /** Rejects a call that has not settled. Returns whether a worker has it, and has been told. */
  abort(call: Call, reason: unknown): boolean {
    call.extend().aborted = true;
    this.#settle(call, THREW, reason);
    const withdrawn = this.#routeOf(call).withdraw(call);
    if (withdrawn) this.#end(call);
    else this.#control(call, call.extras!.control | ABORTED);
    return !withdrawn;
  }

  /** Lets a stream's task go on by so many items. */
  credit(call: Call, items: number): void {
    if (call.id !== NO_ID) this.#control(call, call.extras!.control + items * ITEM | 0);
  }

  setAwaited(call: Call, awaited: boolean): void {
    const extras = call.extend();
    if (extras.awaited === awaited || call.settled && !awaited) return;
    extras.awaited = awaited;
    this.unawaited += awaited ? -1 : 1;
  }

  /**
   * Cuts a worker off, dead or alive. The calls that it had begun run again or reject with
   * `errorOf`. Returns those that were for it alone, to {@link reassign} or {@link fail}.
   */
  fence(link: Link, errorOf: (call: Call) => unknown): Call[] {
    const { status, parkWord, number } = link.memory;
    link.fenced = true;
    status.order = FENCE;
    parkWord.wake();
    this.shared.recall();
    const own = link.route.takeAll();
    this.#read(link);
    for (const call of this.table.filter((call) => call.worker === number)) {
      link.hasWorked = true;
      if (!this.#mayRunAgain(call)) this.fail(call, errorOf(call));
      else if (call.target === NOBODY) this.shared.putBack(call);
      else own.unshift(call);
    }
    this.links.splice(this.links.indexOf(link), 1);
    this.collect();
    return own;
  }

  reassign(calls: readonly Call[], { route, memory }: Link): void {
    for (const call of calls) {
      call.target = memory.number;
      route.add(call, call.args);
    }
    memory.parkWord.wakeFor(CONTROL);
  }

  /** Ends a call that is in no route, and that no worker is left to end. */
  fail(call: Call, error: unknown): void {
    this.#settle(call, THREW, error);
    this.#end(call);
  }

  failWaiting(errorOf: (call: Call) => unknown): void {
    for (const call of this.shared.takeAll()) this.fail(call, errorOf(call));
  }

  #routeOf({ target }: Call): Route {
    return target === NOBODY ? this.shared : this.linkOf(target)!.route;
  }

  #read(link: Link): boolean {
    const { results, parkWord } = link.memory;
    if (!results.read(link.onResult)) return false;
    parkWord.wakeFor(ROOM);
    return link.hasWorked = true;
  }

  /** Its slot must be swept before its id is free. */
  #claimed(id: number): Call {
    const call = this.table.get(id);
    if (call.worker === NOBODY) this.#routeOf(call).queue.sweep();
    return call;
  }

  #take(id: number, kind: number, value: unknown): void {
    const call = this.#claimed(id);
    if (kind !== YIELDED) {
      this.#settle(call, kind, value);
      this.#end(call);
    } else if (!call.settled) {
      call.extras!.retries = 0; // Another run would repeat the item.
      call.extras!.onItem!(value);
    }
  }

  /** For a result that this thread has no memory or stack to read. */
  #refuse(id: number, error: unknown): void {
    const call = this.#claimed(id);
    if (!call.settled) this.abort(call, error);
  }

  #postArguments(link: Link, id: number): void {
    const call = this.#claimed(id);
    const extras = call.extras!;
    if (link.fenced) return;
    if (call.settled) return link.post({ type: "arguments", id });
    const parcel = extras.parcel!;
    extras.fetched = true;
    if (parcel.transfer.some(isUnique)) extras.retries = 0;
    try {
      const mustKeep = extras.retries > 0 || call.target !== NOBODY;
      link.post({ type: "arguments", id, parcel }, transferOf(parcel, mustKeep));
    } catch (error) {
      this.#settle(call, THREW, error);
      link.post({ type: "arguments", id });
    }
  }

  /** For a call that a fenced worker has claimed. If it may, it is ready to be queued. */
  #mayRunAgain(call: Call): boolean {
    const { extras } = call;
    if (extras === undefined || call.settled) return false;
    if (extras.parcel === undefined || extras.fetched) {
      if (extras.retries === 0) return false;
      extras.retries--;
    }
    extras.fetched = extras.posted = false;
    this.table.delete(call);
    return true;
  }

  #control(call: Call, control: number): void {
    this.memory.setControl(call.id, call.extend().control = control);
    this.linkOf(call.worker)?.memory.parkWord.wakeFor(CONTROL);
  }

  #settle(call: Call, kind: number, value: unknown): void {
    if (call.settled) return;
    if (call.extras !== undefined) this.setAwaited(call, true);
    call.settled = true;
    this.done++;
    if (kind === RETURNED) call.resolve(value);
    else call.reject(value);
  }

  #end(call: Call): void {
    const { extras } = call;
    this.size--;
    if (call.id !== NO_ID) {
      if (extras?.control) this.memory.setControl(call.id, 0);
      this.table.delete(call);
    }
    if (extras === undefined) return;
    for (const cancel of extras.cancels) cancel();
    extras.onEnd?.();
  }
}
