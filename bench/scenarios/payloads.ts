/** Large values in one awaited call after another, beside piscina. */

import type { Context } from "../context.ts";
import { timed } from "../harness.ts";
import { textOf } from "../work/large.ts";
import type { Pool } from "../work/pools.ts";
import { small } from "../work/requests.ts";
import { compare, variantsThatRun, type Work } from "./pool.ts";

const MIB = 2 ** 20;
const ROWS = 1000;

/** `open` returns one call, which says whether its result is right. */
function work(name: string, open: (pool: Pool) => () => Promise<boolean>): Work {
  const runner: Work["runner"] = (pool) => {
    const call = open(pool);
    const run = async (count: number): Promise<void> => {
      for (let i = 0; i < count; i++) if (!await call()) throw new Error("A result is wrong");
    };
    return { ...timed(run, pool.stop), warmUp: 4 };
  };
  return { name, unit: "µs", workers: 1, depths: [1], runner };
}

function echoing(make: () => ArrayLike<unknown>): (pool: Pool) => () => Promise<boolean> {
  return ({ echo }) => {
    const model = make();
    const last = model.length - 1;
    return async () => {
      const value = await echo(model) as ArrayLike<unknown>;
      return value.length === model.length && value[last] === model[last];
    };
  };
}

const WORKS = [
  work("64 KB of text, each way", echoing(() => textOf("The quick brown fox jumps. ", 64_000))),
  work("1,000 rows as the result", ({ rows }) => async () => {
    const result = await rows(ROWS) as unknown[];
    return result.length === ROWS && result.every((row, id) => small.idOf(row) === id);
  }),
  work("1 MiB copied each way", echoing(() => new Uint8Array(MIB).fill(7))),
  work("1 MiB moved each way", ({ move }) => {
    let buffer = new ArrayBuffer(MIB);
    return async () => (buffer = await move(buffer) as ArrayBuffer).byteLength === MIB;
  }),
];

export async function payloads(context: Context): Promise<void> {
  const variants = await variantsThatRun(context, ["piscina"]);
  for (const each of WORKS) await compare(context, each, variants);
}
