/**
 * Explores the schedules of a scenario, on real workers that run the library's own source.
 *
 * A scenario is plain data: what to create (see `subjects/`), a script for each of its `threads`
 * (see `checker/script.ts`), and optionally a script to run `before` them. A search is
 * `{ kind, …options }`, with the kinds of `engine/searches.ts`.
 */

import { createBoard, MAX_THREADS } from "./engine/board.ts";

const WORKER = new URL("./engine/worker.ts", import.meta.url);
export const CHECKOUT = new URL("../../", import.meta.url);

export class Explorer {
  #workers;

  /** `startThread` starts a worker from a module's URL. The caller terminates the workers. */
  static async start(startThread, root = CHECKOUT) {
    const explorer = new Explorer();
    explorer.#workers = await Promise.all(Array.from({ length: MAX_THREADS }, async () => {
      const worker = await startThread(WORKER);
      await worker.call("load", root.href);
      return worker;
    }));
    return explorer;
  }

  /** Returns `{ schedules, histories, failure }`, where a failure is `{ fault, schedule, history }`. */
  async search(scenario, search) {
    const board = createBoard();
    const handles = await this.#workers[0].call("create", scenario, search.mutation);
    const workers = this.#workers.slice(0, scenario.threads.length);
    // One at a time, and the leader last: setting the stage may write to the subject's memory.
    for (let i = workers.length - 1; i >= 0; i--) {
      await workers[i].call("setStage", i, board, scenario, handles);
    }
    const [outcome] = await Promise.all(workers.map((worker) => worker.call("run", search)));
    return outcome;
  }

  /** Runs each search on each scenario, and throws with a report of every scenario that fails. */
  async verify(scenarios, searchesFor) {
    if (scenarios.length === 0) throw new Error("There is no scenario to explore");
    const reports = [];
    for (const scenario of scenarios) {
      for (const search of searchesFor(scenario)) {
        const { failure } = await this.search(scenario, search);
        if (failure === undefined) continue;
        reports.push(report(scenario, failure));
        break;
      }
    }
    if (reports.length > 0) throw new Error(reports.join("\n\n"));
  }
}

export function report({ name }, { fault, schedule, history }) {
  return `${name}: ${fault}\n${history}\n` +
    `Replay: node tests/explorer/deep.ts --replay ${schedule} "${name}"`;
}
