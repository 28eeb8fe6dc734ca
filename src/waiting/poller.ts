/**
 * Drives a thread's standing work, such as a pool's, from its event loop: attempt, spin, announce,
 * check again, park. It keeps the rules of a waiter list, and has no timer while it is parked.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync } from "../runtime/host.ts";
import { Backoff, LONG_PARK_MS } from "./backoff.ts";
import type { ParkWord } from "./park_word.ts";
import { addSpinning, type Spinning } from "./spinner.ts";
import { Timer } from "./timer.ts";
import { afterDueTurn, isTurnDue, noteIdle } from "./turn.ts";

/** The pause between checks where `Atomics.waitAsync` is missing. */
const POLL_MS = 2;
/** In ticks. */
const SHORT_GAP = 16;

export interface Work {
  /** Does what can be done now. Returns whether that was anything. */
  attempt(): boolean;
  /** What it waits for, or 0 if nothing. */
  reasons(): number;
  /** The ticks to leave between attempts. With 0 it does not spin. */
  gap(): number;
  beforePark?(): void;
  /** Called once `reasons` are announced. Returns false if an attempt would now do something. */
  mayPark(reasons: number): boolean;
}

const [IDLE, SCHEDULED, SPINNING, PARKED] = [0, 1, 2, 3];

export class Poller implements Spinning {
  readonly backoff: Backoff = new Backoff(0);
  declare private readonly work: Work;
  readonly #word: ParkWord;
  readonly #timer = new Timer(() => this.soon());
  #state = IDLE;
  /** Whether a `waitAsync` has yet to call back. It serves the next park too. */
  #listening = false;
  #parkedAt = 0;
  /** A spin begins with an attempt. In a stream that would keep up with the other side, and slow it. */
  #mustPause = false;

  constructor(word: ParkWord, work: Work) {
    this.#word = word;
    this.work = work;
  }

  get spinning(): boolean {
    return this.#state === SPINNING;
  }

  /** Makes sure of an attempt, and of a new look at the reasons. */
  soon(): void {
    if (this.#state === SPINNING || this.#state === SCHEDULED) return;
    this.#become(SCHEDULED);
    afterMicrotasks(this.#resume);
  }

  /** For work that has ended. Nothing else ends a `waitAsync`, which would hold it in memory. */
  release(): void {
    this.#timer.stop();
    this.#word.wake();
  }

  attempt(): boolean {
    if (this.#mustPause) return this.#mustPause = false;
    if (this.#state !== SPINNING || !this.work.attempt()) return false;
    this.#wait();
    return true;
  }

  park(): void {
    const reasons = this.work.reasons();
    if (reasons === 0) return this.#become(IDLE);
    this.#state = PARKED;
    this.work.beforePark?.();
    this.#word.reasons = reasons;
    if (!this.work.mayPark(reasons)) return this.soon();
    this.#parkedAt = eventLoop.now();
    if (!hasWaitAsync()) return this.#timer.start(POLL_MS);
    if (this.#listening) return;
    this.#listening = true;
    this.#word.listen(reasons).then(this.#onWake);
  }

  readonly #onWake = (): void => {
    this.#listening = false;
    if (this.#state !== PARKED) return;
    const time = eventLoop.now();
    this.backoff.parked(time - this.#parkedAt);
    if (time - this.#parkedAt >= LONG_PARK_MS) noteIdle(time);
    this.#become(SCHEDULED);
    this.#resume();
  };

  readonly #resume = (): void => {
    if (isTurnDue()) afterDueTurn(this.#run);
    else this.#run();
  };

  readonly #run = (): void => {
    this.work.attempt();
    this.#wait();
  };

  #wait(): void {
    const gap = this.work.gap();
    if (gap === 0 || !this.backoff.startWithGap(gap)) return this.park();
    this.#state = SPINNING;
    this.#mustPause = gap > SHORT_GAP;
    addSpinning(this);
  }

  #become(state: number): void {
    if (this.#state === PARKED) this.#word.reasons = 0;
    this.#state = state;
  }
}
