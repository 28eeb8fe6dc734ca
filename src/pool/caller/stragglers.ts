/** Aborted calls whose tasks have not ended. When one's grace is over, its worker is replaced. */

import { eventLoop } from "../../runtime/event_loop.ts";
import { MAX_TIMER_MS } from "../../waiting/timeout.ts";
import { Timer } from "../../waiting/timer.ts";
import { type Call, NOBODY } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Supervisor } from "./supervisor.ts";

export class Stragglers {
  readonly #grace: number;
  readonly #collect: () => void;
  readonly #dispatcher: Dispatcher;
  readonly #supervisor: Supervisor;
  /** With their deadlines, in order. */
  readonly #calls = new Map<Call, number>();
  readonly #timer = new Timer(() => {
    this.#collect();
    this.check();
  });

  constructor(grace: number, dispatcher: Dispatcher, supervisor: Supervisor, collect: () => void) {
    this.#collect = collect;
    this.#grace = grace;
    this.#dispatcher = dispatcher;
    this.#supervisor = supervisor;
  }

  add(call: Call): void {
    if (this.#grace === Infinity || this.#calls.has(call)) return;
    this.#calls.set(call, eventLoop.realNow() + this.#grace);
    this.#wait(this.#grace);
  }

  /** The dispatcher must have collected its results just now. */
  check(): void {
    for (const [call, deadline] of this.#calls) {
      const left = deadline - eventLoop.realNow();
      if (call.worker !== NOBODY && left > 0) return this.#wait(left);
      this.#calls.delete(call);
      const link = this.#dispatcher.linkOf(call.worker);
      if (link === undefined || call.extras!.posted) continue;
      this.#supervisor.replace(
        link,
        `was replaced, because ${call.name} had not ended ${this.#grace} ms after it was aborted`,
      );
    }
  }

  #wait(ms: number): void {
    this.#timer.start(Math.min(Math.ceil(ms), MAX_TIMER_MS), false);
  }
}
