/** The calls that this worker's tasks have made of host functions, until each has its answer. */

import { yieldBudget } from "../../waiting/yield_budget.ts";
import type { Job } from "./job.ts";
import type { Streamer } from "./stream.ts";

/** A task waits for its caller only once it has asked for the answer, by `await` or by `then`. */
class Answer extends Promise<unknown> {
  onAsked: (() => void) | undefined;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A = unknown, B = never>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.onAsked?.();
    this.onAsked = undefined;
    return super.then(onValue, onError);
  }
}

interface Request {
  readonly answer: Answer;
  /** The job that waits for it, and may give up its permit meanwhile. */
  waiter: Job | undefined;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export class HostRequests {
  readonly #worker: Streamer;
  readonly #requests = new Map<number, Request>();
  #lastNumber = 0;

  constructor(worker: Streamer) {
    this.#worker = worker;
  }

  get isEmpty(): boolean {
    return this.#requests.size === 0;
  }

  send(job: Job, name: string, args: unknown[], keepsPermit: boolean): Promise<unknown> {
    const number = this.#lastNumber = this.#lastNumber + 1 & 2 ** 30 - 1;
    try {
      this.#worker.results.request(job, number, name, args);
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
    let resolve!: Request["resolve"], reject!: Request["reject"];
    const answer = new Answer((onValue, onError) => (resolve = onValue, reject = onError));
    const request: Request = { answer, waiter: undefined, resolve, reject };
    if (!keepsPermit) answer.onAsked = () => this.#worker.wait(request.waiter = job);
    this.#requests.set(number, request);
    return answer;
  }

  answer(number: number, failed: boolean, value: unknown): void {
    const { answer, waiter, resolve, reject } = this.#requests.get(number)!;
    const goOn = (): void => (failed ? reject : resolve)(value);
    this.#requests.delete(number);
    answer.onAsked = undefined;
    if (waiter === undefined) goOn();
    else this.#worker.permits.resume(waiter, goOn);
  }
}
