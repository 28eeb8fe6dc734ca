/** How many workers the calls need now, and how many they have lately needed. */

import type { Dispatcher } from "./dispatcher.ts";
import type { Settings } from "./options.ts";
import { ACTIVE } from "./worker_handle.ts";

export class Demand {
  /** The sessions that are open, or are asked for. */
  sessions = 0;
  readonly #settings: Settings;
  readonly #dispatcher: Dispatcher;
  /** By count, less one: when so many were last needed. */
  readonly #neededAt: number[] = [];

  constructor(settings: Settings, dispatcher: Dispatcher) {
    this.#settings = settings;
    this.#dispatcher = dispatcher;
  }

  /** Whether the calls could use a worker beyond `count`. Those for one worker alone can use only it. */
  exceeds(count: number): boolean {
    const { min, max, concurrency } = this.#settings;
    const { size, lanes, workers } = this.#dispatcher;
    if (count >= max || count < min) return count < min;
    if (size <= count * concurrency && this.sessions === 0) return false;
    // The request for a session is among the calls until it is granted.
    let permits = this.sessions * (concurrency - 1);
    for (const { length } of lanes) permits += length;
    for (const { state, inSession, calls, waiting } of workers) {
      if (state === ACTIVE) permits += inSession ? 1 : Math.min(concurrency, calls + waiting);
    }
    return permits > count * concurrency;
  }

  note(workers: number, time: number): void {
    for (let i = 0; i < workers; i++) this.#neededAt[i] = time;
  }

  /** The most of `count` that have been needed at once within the idle timeout. */
  recent(count: number, time: number): number {
    const { min, concurrency, idleTimeout } = this.#settings;
    const dispatcher = this.#dispatcher;
    this.note(Math.min(count, this.sessions + Math.ceil(dispatcher.peak / concurrency)), time);
    dispatcher.peak = dispatcher.size;
    return Math.max(min, this.#neededAt.filter((at) => time - at <= idleTimeout).length);
  }
}
