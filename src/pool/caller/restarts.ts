/** Decides whether a worker that has died is worth starting again. */

import { eventLoop } from "../../runtime/event_loop.ts";
import type { Death } from "./errors.ts";

/** Failed starts in a row. */
const MAX_FAILURES = 3;
/** A worker that dies this soon, without having had a call, has failed to start. */
const YOUNG_MS = 1000;
/** After giving up, a call that comes this much later tries again. */
const PAUSE_MS = 1000;
/** Failures this far apart are not in a row, if the later worker was started after the earlier. */
const FORGET_MS = 60_000;

export class Restarts {
  lastFailure: Death | undefined;
  #failures = 0;
  #failedAt = 0;

  get givenUp(): boolean {
    return this.#failures >= MAX_FAILURES;
  }

  note(death: Death, hasServed: boolean, hasWorked: boolean, startedAt: number): void {
    const time = eventLoop.realNow();
    const hasStarted = hasWorked || hasServed && time - startedAt >= YOUNG_MS;
    if (hasStarted || startedAt - this.#failedAt >= FORGET_MS) this.#failures = 0;
    if (!hasStarted) this.#fail(death, 1);
  }

  giveUp(death: Death): void {
    this.#fail(death, MAX_FAILURES);
  }

  /** For a new call. It allows one more round of starts, unless the last has only just failed. */
  reconsider(): void {
    if (this.givenUp && eventLoop.realNow() - this.#failedAt >= PAUSE_MS) this.#failures = 0;
  }

  #fail(death: Death, weight: number): void {
    this.lastFailure = death;
    this.#failures += weight;
    this.#failedAt = eventLoop.realNow();
  }
}
