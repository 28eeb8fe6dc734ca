/** A timer of the library's own, for one purpose: it runs at most once at a time. */

import { type Cancel, eventLoop } from "../runtime/event_loop.ts";

export class Timer {
  readonly #callback: () => void;
  #cancel: Cancel | undefined;
  #source: unknown;

  constructor(callback: () => void) {
    this.#callback = callback;
  }

  get running(): boolean {
    return this.#cancel !== undefined;
  }

  /** Does nothing if it runs already, unless on a test's fake timers that have since been removed. */
  start(ms: number, keepsAlive?: boolean): void {
    const source = eventLoop.timerSource();
    if (this.#cancel !== undefined && source === this.#source) return;
    this.stop();
    this.#source = source;
    this.#cancel = eventLoop.startTimer(ms, this.#fire, keepsAlive);
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  readonly #fire = (): void => {
    this.#cancel = undefined;
    this.#callback();
  };
}
