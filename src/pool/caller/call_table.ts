/**
 * The calls that are in shared memory or in a worker, by id. An id is used again only when its worker
 * has ended the call or is fenced off, so a result never meets another call.
 */

import { type Call, NO_ID, NOBODY } from "./call.ts";

export class CallTable {
  declare private readonly calls: (Call | undefined)[];
  declare private readonly free: Int32Array;
  #freeCount: number;

  constructor(ids: number) {
    this.calls = new Array(ids).fill(undefined);
    this.free = Int32Array.from({ length: ids }, (_, i) => ids - 1 - i);
    this.#freeCount = ids;
  }

  get(id: number): Call {
    return this.calls[id]!;
  }

  /** Returns false if no id is free. */
  add(call: Call): boolean {
    if (this.#freeCount === 0) return false;
    this.calls[call.id = this.free[--this.#freeCount]] = call;
    return true;
  }

  delete(call: Call): void {
    this.calls[this.free[this.#freeCount++] = call.id] = undefined;
    call.id = NO_ID;
    call.worker = NOBODY;
  }

  filter(test: (call: Call) => boolean): Call[] {
    return this.calls.filter((call): call is Call => call !== undefined && test(call));
  }
}
