/** Workers that die or cannot start: whether another start is worth it, and who is told. */

import { eventLoop } from "../../runtime/event_loop.ts";
import { onDeadline } from "../../waiting/deadline.ts";
import type { WaitOptions } from "../../waiting/options.ts";
import { CLEANING_UP, SERVING } from "../protocol/worker_status.ts";
import type { Outcome } from "./call.ts";
import { type Death, deathError, failedStartError, startError } from "./errors.ts";
import type { Hooks } from "./hooks.ts";
import type { Settings } from "./options.ts";

/** Failed starts in a row. */
const MAX_FAILURES = 3;
/** A worker that dies this soon, without having had a call, has failed to start. */
const YOUNG_MS = 1000;
/** After giving up, a call that comes this much later tries again. */
const PAUSE_MS = 1000;
/** Failures this far apart are not in a row, if the later worker was started after the earlier. */
const FORGET_MS = 60_000;

export const START = "start the pool";

/** What is known of a worker that has ended, and was not meant to. */
export interface Loss {
  readonly phase: number;
  readonly hasWorked: boolean;
  readonly launchedAt: number;
  /** Whether a call has been rejected for it. */
  readonly told: boolean;
  /** Whether it says anything about the next start. */
  readonly counts: boolean;
  /** Whether the pool's `close` waits for it. */
  readonly closing: boolean;
}

export class Failures {
  /** The first error of a worker's clean-up. */
  ofCleanUp: { error: unknown } | undefined;
  readonly #settings: Settings;
  readonly #hooks: Hooks;
  /** The callers of `started`. */
  readonly #waiters = new Set<Outcome>();
  #hasStarted = false;
  #last: Death | undefined;
  #inARow = 0;
  #failedAt = 0;
  /** A failure to start, of which calls may yet be told. */
  #untold: Error | undefined;

  constructor(settings: Settings, hooks: Hooks) {
    this.#settings = settings;
    this.#hooks = hooks;
  }

  get givenUp(): boolean {
    return this.#inARow >= MAX_FAILURES;
  }

  get isAwaited(): boolean {
    return this.#waiters.size > 0;
  }

  /** For a call that is rejected with it. */
  startError(action: string): Error {
    this.#untold = undefined;
    return startError(action, this.#settings.worker, this.#last!);
  }

  note(death: Death, loss: Loss): void {
    const { how } = death;
    const isOurs = how === "killed" || how === "stopped";
    const inCleanUp = how === "threw" && loss.phase === CLEANING_UP;
    if (inCleanUp) this.ofCleanUp ??= { error: death.error };
    if (loss.counts && !isOurs) this.#count(death, loss);
    const isStart = loss.phase < SERVING && how !== "killed";
    const error = isStart ? failedStartError(this.#settings.worker, death) : deathError(death);
    if (this.#hooks.workerFailed(error) || loss.told || how === "stopped") return;
    if (isStart && (loss.counts || loss.closing)) this.#untold = error;
    else if (!isStart && !(inCleanUp && loss.closing)) this.#hooks.print(error);
  }

  /** For a worker that has served well. Its successor deserves a start, whatever became of others. */
  forgive(): void {
    this.#inARow = 0;
  }

  /** For a new call. It allows one more round of starts, unless the last has only just failed. */
  reconsider(): void {
    if (this.givenUp && eventLoop.realNow() - this.#failedAt >= PAUSE_MS) this.#inARow = 0;
  }

  /** The next {@link review} may settle it. `onGiveUp` hears of its timeout or its abort. */
  awaitStart(options: WaitOptions | undefined, onGiveUp: () => void): Promise<void> {
    let cancel: (() => void) | undefined;
    return new Promise<unknown>((resolve, reject) => {
      const waiter = { resolve, reject };
      this.#waiters.add(waiter);
      cancel = options && onDeadline(START, options, (reason) => {
        this.#waiters.delete(waiter);
        reject(reason);
        onGiveUp();
      });
    }).finally(cancel) as Promise<void>;
  }

  /** Hears how many workers there are after a change, and how many of them serve. */
  review(count: number, serving: number): void {
    const isSettled = serving === count;
    this.#hasStarted ||= serving >= Math.max(1, this.#settings.min);
    if (this.#hasStarted && serving > 0) {
      for (const { resolve } of this.#waiters) resolve(undefined);
      this.#waiters.clear();
    } else if (isSettled && this.givenUp && this.isAwaited) this.refuseAll(this.startError(START));
    if (!isSettled || this.#untold === undefined) return;
    this.#hooks.print(this.#untold);
    this.#untold = undefined;
  }

  /** Rejects the callers of `started`. */
  refuseAll(error: unknown): void {
    for (const { reject } of this.#waiters) reject(error);
    this.#waiters.clear();
  }

  #count(death: Death, { phase, hasWorked, launchedAt }: Loss): void {
    const time = eventLoop.realNow();
    const hasStarted = hasWorked || phase >= SERVING && time - launchedAt >= YOUNG_MS;
    if (hasStarted || launchedAt - this.#failedAt >= FORGET_MS) this.#inARow = 0;
    if (hasStarted) return;
    this.#last = death;
    this.#inARow += death.how === "late" ? MAX_FAILURES : 1;
    this.#failedAt = time;
  }
}
