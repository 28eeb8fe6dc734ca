/** What light traffic costs: a timer on the main thread sends small objects to workers that await them. */

import process from "node:process";
import { SharedChannel } from "../../mod.ts";
import type { Port } from "../../support/threads.ts";
import type { Context } from "../context.ts";
import { type BenchThread, startThreads, stopThreads, timeRows } from "../harness.ts";
import { small } from "../work/requests.ts";

const LOADS = [[4, 1000], [4, 10_000], [16, 1000]] as const;
/** In runs. Until the compiler has done with the code, it is most of the cost. */
const WARM_UP = 8;

const CONTENDERS = ["postMessage", "for await"];

interface Crew {
  readonly count: Int32Array;
  send(message: unknown): void;
  stop(): Promise<unknown>;
}

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
const newCount = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

function portCrew(threads: BenchThread[]): Crew {
  const count = newCount();
  let turn = 0;
  const ports = threads.map((thread) => {
    const { port1, port2 } = new MessageChannel();
    thread.call("consume", port2 as Port, count);
    return port1;
  });
  return {
    count,
    send: (message) => ports[turn++ % ports.length].postMessage(message),
    stop: () => (ports.forEach((port) => port.close()), stopThreads(threads)),
  };
}

function channelCrew(threads: BenchThread[], capacity: number): Crew {
  const count = newCount();
  const channel = SharedChannel.create({ capacity });
  const loops = threads.map((thread) => thread.call("consume", channel.handle, count));
  return {
    count,
    send: (message) => void channel.send(message),
    stop: () => (channel.close(), Promise.all(loops).then(() => stopThreads(threads))),
  };
}

/** Sends `total` messages at `rate` a second. Returns the process's use of a core, in percent. */
async function load(crew: Crew, rate: number, total: number): Promise<number> {
  Atomics.store(crew.count, 0, 0);
  const [before, started] = [process.cpuUsage(), performance.now()];
  for (let sent = 0; sent < total; await sleep(1)) {
    const due = Math.min(total, (performance.now() - started) * rate / 1000);
    while (sent < due) crew.send(small.make(sent++));
  }
  while (Atomics.load(crew.count, 0) < total) {
    if (performance.now() - started > 60_000) throw new Error("A message is lost");
    await sleep(1);
  }
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 10 / (performance.now() - started);
}

export async function light(context: Context): Promise<void> {
  const { capacity, repeats, runMs } = context.settings;
  for (const [workers, rate] of LOADS) {
    const work = `${workers} workers, ${rate.toLocaleString("en-US")} messages a second`;
    context.progress(work);
    const crews = [
      portCrew(await startThreads(workers)),
      channelCrew(await startThreads(workers), capacity),
    ];
    try {
      const total = 4 * runMs * rate / 1000;
      const first: number[][] = [];
      for (const crew of crews) first.push([await load(crew, rate, WARM_UP * total)]);
      const loads = crews.map((): number[] => []);
      for (let repeat = 0; repeat < repeats; repeat++) {
        for (const [i, crew] of crews.entries()) {
          loads[i].push(await load(crew, rate, total));
        }
      }
      context.report(timeRows(work, "% of a core", CONTENDERS, loads));
      context.report(timeRows(`${work}, in the warm-up`, "% of a core", CONTENDERS, first));
    } finally {
      await Promise.all(crews.map((crew) => crew.stop()));
    }
  }
}
