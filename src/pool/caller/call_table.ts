/**
 * The calls that are in shared memory or in a worker, by id. An id is used again only when its worker
 * has ended the call or is fenced off, so a result never meets another call.
 */

import { NO_ID } from "../protocol/messages.ts";
import type { Call } from "./call.ts";

export class CallTable {
  readonly #calls: (Call | undefined)[] = [];
  readonly #free: number[] = [];

  get(id: number): Call {
    return this.#calls[id]!;
  }

  add(call: Call): void {
    this.#calls[call.id = this.#free.pop() ?? this.#calls.length] = call;
  }

  delete(call: Call): void {
    this.#calls[call.id] = undefined;
    this.#free.push(call.id);
    call.id = NO_ID;
  }

  filter(test: (call: Call) => boolean): Call[] {
    return this.#calls.filter((call): call is Call => call !== undefined && test(call));
  }
}
