/** Runs each actor and each mailer of a network in a worker of its own. */

import { Worker } from "node:worker_threads";
import type { Mailbox } from "./mailbox.ts";
import type { Network, Wiring } from "./wiring.ts";

/** The default export of an actor's module. It must read its mail to the end before it returns. */
export type Actor<Body, Input, Result> = (mailbox: Mailbox<Body>, input: Input) => Promise<Result>;

/** What a worker is started with. A mailer has no module. */
export interface Assignment {
  wiring: Wiring<unknown>;
  module?: string;
  input?: unknown;
}

/** Resolves to the actors' results, by address. If any node fails, it stops them all and rejects. */
export async function runActors<Result>(
  network: Pick<Network<unknown>, "actors" | "mailers">,
  module: URL,
  input: unknown,
): Promise<Result[]> {
  const workers: Worker[] = [];
  const start = (workerData: Assignment): Promise<Result> =>
    new Promise((resolve, reject) => {
      const worker = new Worker(new URL("./worker.ts", import.meta.url), { workerData });
      const name = `${workerData.module ? "Actor" : "Mailer"} ${workerData.wiring.node}`;
      worker.on("message", resolve);
      worker.on("error", (cause: Error) => reject(new Error(`${name} failed: ${cause.message}`)));
      worker.on("exit", (code) => reject(new Error(`${name} exited early with code ${code}`)));
      workers.push(worker);
    });
  try {
    const results = await Promise.all([
      ...network.actors.map((wiring) => start({ wiring, module: module.href, input })),
      ...network.mailers.map((wiring) => start({ wiring })),
    ]);
    return results.slice(0, network.actors.length);
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
