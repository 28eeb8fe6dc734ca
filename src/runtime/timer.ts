/** A timer of the library's own, for one purpose: it runs at most once at a time. */

import { eventLoop, type TimerHandle } from "./event_loop.ts";

export class Timer {
  readonly #callback: () => void;
  #handle: TimerHandle | undefined;
  #source: unknown;
  #keepsAlive = true;

  constructor(callback: () => void) {
    this.#callback = callback;
  }

  get running(): boolean {
    return this.#handle !== undefined;
  }

  /** One that runs already keeps its time, unless on a test's fake timers that have been removed. */
  start(ms: number, keepsAlive: boolean = true): void {
    const source = eventLoop.timerSource();
    if (this.#handle === undefined || source !== this.#source) {
      this.stop();
      this.#source = source;
      this.#handle = eventLoop.startTimer(ms, this.#fire, keepsAlive);
    } else if (keepsAlive !== this.#keepsAlive) this.#handle.keepAlive(keepsAlive);
    this.#keepsAlive = keepsAlive;
  }

  stop(): void {
    this.#handle?.stop();
    this.#handle = undefined;
  }

  readonly #fire = (): void => {
    this.#handle = undefined;
    this.#callback();
  };
}
