/** The tasks by which the pool's options are measured. */

import { serve, type TaskContext } from "../src/pool/mod.ts";
import { answer, compute } from "./peer_worker.ts";
import { small } from "./work/requests.ts";

let begun: Int32Array;

const table = {
  answer,
  async askHost(this: TaskContext<{ answer: typeof answer }>, count: number): Promise<void> {
    for (let id = 0; id < count; id++) {
      if (small.idOf(await this.host.answer(small.make(id))) !== id) {
        throw new Error(`Request ${id} got another's reply`);
      }
    }
  },
  untilAborted(this: TaskContext): Promise<unknown> {
    return new Promise((resolve) => this.signal.addEventListener("abort", () => resolve(0)));
  },
  *endless(): Generator<number> {
    for (;;) yield 0;
  },
  countIn: (counter: Int32Array): void => void (begun = counter),
  /** Returns how many have begun before it. */
  count(ms: number): number {
    const before = Atomics.add(begun, 0, 1);
    compute(ms);
    return before;
  },
};

export const tasks: typeof table = serve(table);
