/** What single calls cost, what stays flat as things grow, and what doing nothing costs. */

import process from "node:process";
import { type Algorithm, codecs, MichaelScottQueue, SharedChannel } from "../../mod.ts";
import { ALGORITHM_NAMES } from "../../src/transports/algorithms.ts";
import type { Context, Row } from "../context.ts";
import { inThread, quietLoad, summarize } from "../harness.ts";
import type { CodecName } from "../work/contenders.ts";
import { isInstalled } from "../work/peers.ts";
import { bytesLabel, compare, measureFlows } from "./flows.ts";

type Figure = Omit<Row, "scenario">;

const TUNED: Algorithm[] = ["spsc", "mpmc"];

async function hasMitata(context: Context): Promise<boolean> {
  if (await isInstalled("mitata")) return true;
  context.skip("mitata", "it is not installed; single-thread costs need it");
  return false;
}

async function pairRow(
  context: Context,
  work: string,
  algorithm: Algorithm,
  codec: CodecName,
  backlog: number,
): Promise<Figure> {
  const { runMs } = context.settings;
  const { ns, heapBytes } = await inThread((thread) =>
    thread.call("pairCost", algorithm, codec, backlog, 2 * runMs)
  );
  return {
    work,
    contender: algorithm,
    unit: "ns",
    median: ns[1],
    spread: [ns[0], ns[2]],
    note: heapBytes === undefined ? undefined : `${Math.round(heapBytes)} B of heap`,
  };
}

export async function calls(context: Context): Promise<void> {
  if (!await hasMitata(context)) return;
  const { algorithm } = context.settings;
  for (
    const codec of ["int32", "float32", "bytes", "pooledBytes", "value", "json", "struct"] as const
  ) {
    const work = `send and receive, ${codec === "float32" ? "128 float32" : codec}`;
    context.progress(work);
    const rows: Figure[] = [];
    for (const each of algorithm ? [algorithm] : codec === "int32" ? ALGORITHM_NAMES : TUNED) {
      rows.push(await pairRow(context, work, each, codec, 0));
    }
    context.report(rows);
  }
}

/** Compares costs, where lower is better, with the first. */
function againstFirst(rows: Figure[]): Figure[] {
  const [first] = rows;
  return rows.map((row) =>
    row === first ? row : { ...row, ratio: first.median / row.median, versus: first.contender }
  );
}

export async function scaling(context: Context): Promise<void> {
  const { algorithm, capacity, repeats } = context.settings;
  for (const via of algorithm ? [algorithm] : TUNED) {
    await compare(context, `${via}, 64 bytes`, { codec: "pooledBytes" }, [
      { via, label: "as usual" },
      { via, label: "10× the capacity", capacity: 10 * capacity },
      { via, label: "10× the messages", stretch: 10 },
    ]);
    if (await hasMitata(context)) {
      const rows: Figure[] = [];
      for (const backlog of [4096, 40_960]) {
        const row = await pairRow(
          context,
          `${via}, 64 bytes, one thread`,
          via,
          "pooledBytes",
          backlog,
        );
        rows.push({ ...row, contender: `backlog of ${backlog}`, note: undefined });
      }
      context.report(againstFirst(rows));
    }
    const sizes = [2 ** 16, 2 ** 20, 2 ** 23, 2 ** 26];
    const entries = sizes.map((size) => ({ via, size, label: bytesLabel(size) }));
    const rates = await measureFlows(
      context,
      `${via}, time for each KiB`,
      { codec: "bytes" },
      entries,
    );
    context.report(againstFirst(rates.map(({ work, contender, median, spread }, i) => {
      const perKiB = (rate: number): number => 1000 / rate / (sizes[i] / 1024);
      return {
        work,
        contender,
        unit: "ns",
        median: perKiB(median),
        spread: [perKiB(spread[1]), perKiB(spread[0])],
      };
    })));
  }
  if (algorithm !== undefined && algorithm !== "mpmc") return;
  const work = "mpmc, a sender's first 16 after a pause";
  context.progress(work);
  const rows: Figure[] = [];
  for (const idle of [100_000, 1_000_000]) {
    const costs = await inThread((thread) => thread.call("idleSenderCost", idle, 3 * repeats));
    rows.push({ work, contender: `of ${idle} messages`, unit: "ns", ...summarize(costs) });
  }
  context.report(againstFirst(rows));
}

async function idleLoad(
  ms: number,
  wait: (channel: SharedChannel<number>) => Promise<unknown>,
): Promise<number> {
  const channel = SharedChannel.create({ capacity: 1, codec: codecs.int32 });
  const waiter = wait(channel);
  const percent = await quietLoad(ms);
  channel.trySend(1);
  await waiter;
  return percent;
}

export async function idle(context: Context): Promise<void> {
  const ms = 20 * context.settings.runMs;
  context.progress("idle waiters");
  const blocking = await inThread((thread) =>
    idleLoad(ms, ({ handle }) => thread.call("block", handle))
  );
  const waiting = await idleLoad(ms, (channel) => channel.receive());
  const single = (work: string, contender: string, unit: string, value: number): Figure => ({
    work,
    contender,
    unit,
    ...summarize([value]),
  });
  const resident = process.memoryUsage().rss;
  const started = performance.now();
  const queue = MichaelScottQueue.create({ capacity: 50_000_000 });
  const took = performance.now() - started;
  const grown = (process.memoryUsage().rss - resident) / 1e6;
  const work = `create a MichaelScottQueue for ${queue.capacity}`;
  context.report([
    single("an idle waiter", "receiveSync", "% of a core", blocking),
    single("an idle waiter", "receive", "% of a core", waiting),
    single(work, "time", "ms", took),
    single(work, "resident memory", "MB", grown),
  ]);
}
