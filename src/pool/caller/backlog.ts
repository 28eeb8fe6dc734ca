/** The calls that wait for room in a queue, oldest first. Any of them can leave at once. */

import type { Call } from "./call.ts";

export class Backlog {
  first: Call | undefined = undefined;
  #last: Call | undefined = undefined;

  push(call: Call): void {
    this.#link(this.#last, call, undefined);
  }

  unshift(call: Call): void {
    this.#link(undefined, call, this.first);
  }

  remove(call: Call): void {
    const { previous, next } = call;
    call.previous = call.next = undefined;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
  }

  #link(previous: Call | undefined, call: Call, next: Call | undefined): void {
    call.previous = previous;
    call.next = next;
    if (previous === undefined) this.first = call;
    else previous.next = call;
    if (next === undefined) this.#last = call;
    else next.previous = call;
  }
}
