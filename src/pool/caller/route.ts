/** The way to the workers, or to one of them: a queue in shared memory, and a backlog behind it. */

import { List } from "../../waiting/list.ts";
import { NO_PLACE } from "../protocol/byte_ring.ts";
import { type CallQueue, CallWriter } from "../protocol/call_queue.ts";
import { type Call, NO_ID, NOBODY } from "./call.ts";
import type { CallTable } from "./call_table.ts";

export class Route {
  declare readonly queue: CallWriter;
  declare private readonly backlog: List<Call>;
  declare private readonly table: CallTable;

  constructor(queue: CallQueue, table: CallTable) {
    this.queue = new CallWriter(queue, (id, worker) => table.get(id).worker = worker);
    this.backlog = new List();
    this.table = table;
  }

  get hasBacklog(): boolean {
    return this.backlog.first !== undefined;
  }

  /** As of the last sweep. */
  get isEmpty(): boolean {
    return this.queue.waiting === 0 && !this.hasBacklog;
  }

  /** Returns whether the call has gone into the queue. `args` need not outlast this. */
  add(call: Call, args: Uint8Array): boolean {
    if (this.backlog.first === undefined && this.#push(call, args)) return true;
    call.keep(args);
    this.backlog.push(call);
    return false;
  }

  /** Puts a call that has kept its arguments ahead of the backlog. */
  putBack(call: Call): void {
    this.backlog.unshift(call);
  }

  /** Moves calls from the backlog into the queue. Returns how many. */
  refill(): number {
    let count = 0;
    for (let call; (call = this.backlog.first) && this.#push(call, call.args); count++) {
      this.backlog.remove(call);
      if (!call.extras?.retries) call.forget();
    }
    return count;
  }

  /** Returns false if a worker has claimed the call, which then knows which. */
  withdraw(call: Call): boolean {
    if (call.id === NO_ID) this.backlog.remove(call);
    else if (call.worker === NOBODY && this.queue.withdraw(call.slot)) this.table.delete(call);
    else this.queue.sweep();
    return call.worker === NOBODY;
  }

  /** Moves every call that waits in the queue to the backlog. The others then know their workers. */
  recall(): void {
    this.queue.withdrawAll((id, args) => {
      const call = this.table.get(id);
      this.table.delete(call);
      call.keep(args);
      this.backlog.unshift(call);
    });
  }

  /** Takes out every call that waits, oldest first. */
  takeAll(): Call[] {
    this.recall();
    const calls: Call[] = [];
    for (let call; (call = this.backlog.first); this.backlog.remove(call)) calls.push(call);
    return calls;
  }

  #push(call: Call, args: Uint8Array): boolean {
    const { queue, table } = this;
    if (!table.add(call)) return false;
    if ((call.slot = queue.push(call, args)) !== NO_PLACE) return true;
    queue.sweep();
    if ((call.slot = queue.push(call, args)) !== NO_PLACE) return true;
    table.delete(call);
    return false;
  }
}
