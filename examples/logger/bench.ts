/**
 * Measures the destination beside pino's own worker transport, thread-stream. Both append the same
 * lines to a file, in turns. Usage: bench.ts
 */

import { once } from "node:events";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate, setTimeout } from "node:timers/promises";
import pino, { type DestinationStream } from "pino";
import { Destination } from "./destination.ts";

const LINES = 100_000;
const [WARM_UP, RUNS] = [2, 9];
/** Every line has the same length, so the size of the file counts them. */
const OPTIONS = { base: null, timestamp: false };
const recordOf = (id: number): object => ({ id: 1e6 + id, path: "/shop/cart", status: 200 });
const LINE_BYTES = JSON.stringify({ level: 30, ...recordOf(0), msg: "request" }).length + 1;

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

/** Returns the microseconds for a line: until the last is logged, and until it is in the file. */
async function run(stream: DestinationStream, path: string, perTurn: number): Promise<number[]> {
  const log = pino(OPTIONS, stream);
  const size = statSync(path).size + LINES * LINE_BYTES;
  const started = performance.now();
  for (let id = 0; id < LINES;) {
    log.info(recordOf(id++), "request");
    if (id % perTurn === 0) await setImmediate();
  }
  const logged = performance.now();
  while (statSync(path).size < size && performance.now() - logged < 60_000) await setTimeout(1);
  if (statSync(path).size !== size) throw new Error(`${path} has the wrong number of lines`);
  return [logged, performance.now()].map((time) => 1000 * (time - started) / LINES);
}

const folder = mkdtempSync(join(tmpdir(), "logger-bench-"));
try {
  const streams = new Map<string, DestinationStream>();
  // Its worker writes with blocking calls, or in the background: either may be its best.
  for (const sync of [true, false]) {
    const name = `thread-stream, ${sync ? "sync" : "async"} writer`;
    const options = { destination: join(folder, name), sync };
    streams.set(name, pino.transport({ target: "pino/file", options }));
    await once(streams.get(name) as unknown as NodeJS.EventEmitter, "ready");
  }
  streams.set("Destination", await Destination.open(join(folder, "Destination")));
  for (const perTurn of [1, 100, 10_000]) {
    const times = new Map([...streams.keys()].map((name) => [name, [] as number[][]]));
    for (let i = 0; i < WARM_UP + RUNS; i++) {
      for (const [name, stream] of streams) {
        times.get(name)!.push(await run(stream, join(folder, name), perTurn));
      }
    }
    console.log(`${perTurn} lines in each turn of the event loop`);
    for (const [name, all] of times) {
      const [logging, writing] = [0, 1].map((i) =>
        median(all.slice(WARM_UP).map((each) => each[i]))
      );
      console.log(
        `  ${name.padEnd(29)}${(1 / writing).toFixed(2)} million lines a second, ` +
          `${logging.toFixed(2)} µs each on the logging thread`,
      );
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
