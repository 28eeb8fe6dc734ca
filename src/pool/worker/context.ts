/** What a task has as `this`. */

import { ABORTED, type PoolMemory } from "../protocol/memory.ts";
import { FENCE, type WorkerStatus } from "../protocol/worker_status.ts";

/** What a task has as `this`, if it is a method or a `function`. */
export interface TaskContext {
  /** Aborts when the call is aborted or times out. Its listeners run when the task awaits. */
  readonly signal: AbortSignal;
  /** Whether the call has been aborted. It is up to date in a loop that never yields. */
  readonly aborted: boolean;
}

/** Something that a worker waits for, besides calls. */
export interface Watch {
  holds(): boolean;
  run(): void;
}

/** The worker, as its calls see it. */
export interface Surroundings {
  readonly pool: PoolMemory;
  readonly status: WorkerStatus;
  /** Runs `watch` once it holds. Returns a way to stop that. */
  watch(watch: Watch): () => void;
}

export class Context implements TaskContext {
  readonly #id: number;
  /** Absent once the call has ended, and its id may be another's. */
  #worker: Surroundings | undefined;
  #aborted = false;
  #controller: AbortController | undefined;
  #unwatch: (() => void) | undefined;

  constructor(worker: Surroundings, id: number) {
    this.#worker = worker;
    this.#id = id;
  }

  static end(context: Context): void {
    if (context.#unwatch !== undefined) {
      context.#unwatch();
      context.#refresh();
    }
    context.#worker = undefined;
  }

  get aborted(): boolean {
    return this.#refresh();
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      this.#unwatch = this.#worker?.watch({
        holds: () => this.#read(),
        run: () => this.#refresh(),
      });
    }
    this.#refresh();
    return this.#controller.signal;
  }

  /** The fence is read last: only after it can the control word be another call's. */
  #read(): boolean {
    const worker = this.#worker;
    return this.#aborted ||= worker !== undefined &&
      ((worker.pool.control(this.#id) & ABORTED) !== 0 || worker.status.order === FENCE);
  }

  #refresh(): boolean {
    const aborted = this.#read();
    if (aborted) this.#controller?.abort();
    return aborted;
  }
}
