/** Where calls wait, in order: a queue in shared memory, and a backlog behind it. */

import type { Encoded } from "../../codecs/scratch.ts";
import { List } from "../../waiting/list.ts";
import { NO_PLACE } from "../protocol/byte_ring.ts";
import { type CallQueue, CallWriter } from "../protocol/call_queue.ts";
import { LONG, POSTED } from "../protocol/messages.ts";
import { BACKLOGGED, type Call, QUEUED } from "./call.ts";
import type { CallTable } from "./call_table.ts";
import type { LongArguments } from "./long_arguments.ts";
import type { WorkerHandle } from "./worker_handle.ts";

/** The dispatcher, as its lanes see it. */
export interface LaneHolder {
  readonly table: CallTable;
  readonly longArguments: LongArguments;
  /** The lanes that have a backlog. */
  readonly backlogged: Set<Lane>;
  onClaim(call: Call, worker: number): void;
  /** Hears that a worker may have waited for a backlog that has changed. */
  onBacklogChange(lane: Lane): void;
}

export class Lane {
  declare readonly queue: CallWriter;
  /** A priority, `EACH` or `IN_SESSION`. */
  declare readonly kind: number;
  /** Absent if the workers share it. */
  declare readonly owner: WorkerHandle | undefined;
  declare private readonly backlog: List<Call>;
  declare private readonly table: CallTable;
  declare private readonly longArguments: LongArguments;
  readonly #holder: LaneHolder;
  #backlogLength = 0;

  constructor(holder: LaneHolder, queue: CallQueue, kind: number, owner?: WorkerHandle) {
    const table = this.table = holder.table;
    this.queue = new CallWriter(queue, (id, worker) => holder.onClaim(table.get(id), worker));
    this.longArguments = holder.longArguments;
    this.kind = kind;
    this.owner = owner;
    this.backlog = new List();
    this.#holder = holder;
  }

  /** The calls that waited at the last sweep. */
  get length(): number {
    return this.queue.waiting + this.#backlogLength;
  }

  /** Returns whether the call has gone into the queue. `args` need not outlast this. */
  add(call: Call, args: Encoded): boolean {
    call.lane = this;
    if (this.#backlogLength === 0 && this.#push(call, args)) return true;
    if ((call.flags & (LONG | POSTED)) === 0) call.keep(args);
    this.backlog.push(call);
    if (++this.#backlogLength === 1) this.#publish();
    return false;
  }

  /**
   * Moves the calls in the queue to the backlog, and puts `calls`, which have kept their arguments, ahead
   * of them. Those that have been claimed then know their workers.
   */
  putBack(calls: readonly Call[]): void {
    this.#recall();
    for (let i = calls.length - 1; i >= 0; i--) this.#unshift(calls[i]);
    this.#publish();
  }

  /** Moves calls from the backlog into the queue. Returns whether there was room for one. */
  refill(): boolean {
    const before = this.#backlogLength;
    for (let call; (call = this.backlog.first) && this.#push(call, call.args);) {
      this.#remove(call);
      if (!call.terms?.retries) call.forget();
    }
    if (this.#backlogLength === before) return false;
    this.#publish();
    return true;
  }

  /** For a call that waits. Returns false if a worker has claimed it, and it then knows which. */
  withdraw(call: Call): boolean {
    if (call.state === BACKLOGGED) {
      const wasFirst = call === this.backlog.first;
      this.#remove(call);
      if (wasFirst) this.#publish();
    } else if (this.queue.withdraw(call.slot)) this.table.delete(call);
    else this.queue.sweep();
    return call.state <= QUEUED;
  }

  /** Takes out every call that waits, oldest first. The others then know their workers. */
  takeAll(): Call[] {
    this.#recall();
    const calls: Call[] = [];
    for (let call; (call = this.backlog.first); this.#remove(call)) calls.push(call);
    this.#publish();
    return calls;
  }

  #recall(): void {
    this.queue.withdrawAll((id, args) => {
      const call = this.table.get(id);
      this.table.delete(call);
      call.keep(args);
      this.#unshift(call);
    });
  }

  #unshift(call: Call): void {
    call.lane = this;
    call.state = BACKLOGGED;
    this.backlog.unshift(call);
    this.#backlogLength++;
  }

  #remove(call: Call): void {
    this.backlog.remove(call);
    this.#backlogLength--;
  }

  #publish(): void {
    const { first } = this.backlog;
    this.queue.setBacklog(first?.order);
    if (first === undefined) this.#holder.backlogged.delete(this);
    else this.#holder.backlogged.add(this);
    this.#holder.onBacklogChange(this);
  }

  #push(call: Call, args: Encoded): boolean {
    const { queue, table, longArguments } = this;
    if (args.length > longArguments.shortBytes || call.flags & LONG) {
      const placed = longArguments.place(call, args, queue);
      if (placed === undefined) return false;
      args = placed;
    }
    table.add(call);
    if ((call.slot = queue.push(call, args)) === NO_PLACE) {
      queue.sweep();
      call.slot = queue.push(call, args);
    }
    if (call.slot === NO_PLACE) table.delete(call);
    else call.state = QUEUED;
    return call.slot !== NO_PLACE;
  }
}
