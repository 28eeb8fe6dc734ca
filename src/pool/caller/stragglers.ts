/**
 * Aborted calls whose tasks have not ended. When one's grace is over, its worker is replaced. A paused
 * stream cannot end while another call has its place, so its grace begins once it is seen running.
 */

import { eventLoop } from "../../runtime/event_loop.ts";
import { MAX_TIMER_MS } from "../../waiting/deadline.ts";
import { Timer } from "../../runtime/timer.ts";
import { type Call, NOBODY } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Supervisor } from "./supervisor.ts";

/** Between looks at a paused stream, if the grace is shorter. */
const MIN_PAUSED_MS = 10;

export class Stragglers {
  readonly #grace: number;
  readonly #collect: () => void;
  readonly #dispatcher: Dispatcher;
  readonly #supervisor: Supervisor;
  /** With their deadlines, in order. */
  readonly #calls = new Map<Call, { deadline: number; wasPaused: boolean }>();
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
    const wasPaused = this.#isPaused(call);
    const ms = wasPaused ? Math.max(this.#grace, MIN_PAUSED_MS) : this.#grace;
    this.#calls.set(call, { deadline: eventLoop.realNow() + ms, wasPaused });
    this.#wait(ms);
  }

  /** The dispatcher must have collected its results just now. */
  check(): void {
    for (const [call, { deadline, wasPaused }] of this.#calls) {
      const left = deadline - eventLoop.realNow();
      if (call.worker !== NOBODY && left > 0) {
        this.#timer.stop(); // It may be set for a later call.
        return this.#wait(left);
      }
      this.#calls.delete(call);
      const link = this.#dispatcher.linkOf(call.worker);
      if (link === undefined || call.extras!.posted) continue;
      if (wasPaused || this.#isPaused(call)) {
        this.add(call);
        continue;
      }
      this.#supervisor.replace(
        link,
        `was replaced, because ${call.name} had not ended ${this.#grace} ms after it was aborted`,
      );
    }
  }

  #isPaused({ id, worker }: Call): boolean {
    return this.#dispatcher.linkOf(worker)?.memory.status.isPaused(id) ?? false;
  }

  #wait(ms: number): void {
    this.#timer.start(Math.min(Math.ceil(ms), MAX_TIMER_MS), false);
  }
}
