/** How many workers the calls have lately needed. */

export class Demand {
  readonly #idleTimeout: number;
  /** By count, less one: when so many were last needed. */
  readonly #neededAt: number[] = [];

  constructor(idleTimeout: number) {
    this.#idleTimeout = idleTimeout;
  }

  note(workers: number, time: number): void {
    for (let i = 0; i < workers; i++) this.#neededAt[i] = time;
  }

  /** The most that have been needed at once within the idle timeout, up to and including `time`. */
  recent(time: number): number {
    return this.#neededAt.filter((at) => time - at <= this.#idleTimeout).length;
  }
}
