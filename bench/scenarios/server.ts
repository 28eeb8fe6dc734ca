/** The example server under load, with a signal for each request, beside the same routes on piscina. */

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { Database } from "../../examples/server/database.ts";
import { listen, type Service } from "../../examples/server/http.ts";
import type { Theme } from "../../examples/server/pages.ts";
import { startService } from "../../examples/server/service.ts";
import { countCores } from "../../src/runtime/spawn.ts";
import type { Context } from "../context.ts";
import { interleave, type Runner, summarize, timeRows, workerFile } from "../harness.ts";
import { isInstalled, load } from "../work/peers.ts";
import { commandOf } from "../work/processes.ts";
import { variantsThatRun } from "./pool.ts";

const WORK = "pages over 16 connections";
/** A run is this many times the usual, so that its 99th percentile stands on more than a few. */
const LENGTH = 8;

type Figures = [perSecond: number, p99: number];
type Load = (port: number, count: number) => Promise<[ms: number, p99: number]>;

async function peerService(workers: number, atomics: boolean): Promise<Service> {
  const pool = new (await load("piscina")).Piscina({
    filename: workerFile("server_peer_worker").href,
    minThreads: workers,
    maxThreads: workers,
    atomics: atomics ? "sync" : "disabled",
    recordTiming: false,
  });
  const database = new Database();
  const themes = new Map<string, Theme>();
  return {
    async render(tenant, markdown, signal) {
      if (!themes.has(tenant)) themes.set(tenant, await database.loadTheme(tenant));
      return await pool.run([themes.get(tenant), markdown], { name: "render", signal }) as string;
    },
    health: () => Promise.resolve("ok"),
    metrics: () => "",
    close: () => pool.destroy(),
  };
}

async function runnerOf(service: Service, apply: Load): Promise<Runner<Figures>> {
  const server = await listen(service, 0);
  return {
    step: 100,
    async run(count): Promise<{ ms: number; value: Figures }> {
      const [ms, p99] = await apply(server.port, count);
      return { ms, value: [1000 * count / ms, p99] };
    },
    stop: () => server.close(30_000),
  };
}

async function compare(context: Context, peerSettings: boolean[], apply: Load): Promise<void> {
  const workers = Math.max(1, countCores() - 1);
  const limits = { workers, backlog: 256, renderMs: 30_000 };
  const services = [
    ...await Promise.all(peerSettings.map((atomics) => peerService(workers, atomics))),
    await startService(workerFile("server_worker"), limits),
  ];
  const runners = await Promise.all(services.map((service) => runnerOf(service, apply)));
  const runMs = LENGTH * context.settings.runMs;
  const runs = await interleave(runners, { ...context.settings, runMs });
  // The peer is shown at its best for each of the two figures.
  const [rates, tails] = [0, 1].map((i) => {
    const values = runs.map((each) => each.map((figures) => figures[i]));
    const own = values.pop()!;
    return [values.sort((a, b) => summarize(a).median - summarize(b).median).at(i - 1)!, own];
  });
  const contenders = ["piscina", "WorkerPool"];
  context.report([
    ...timeRows(WORK, "/s", contenders, rates).map((row) => ({
      ...row,
      ratio: row.ratio && 1 / row.ratio,
    })),
    ...timeRows(`${WORK}, p99`, "ms", contenders, tails),
  ]);
}

export async function server(context: Context): Promise<void> {
  if (!await isInstalled("marked")) return context.skip(WORK, "marked is not installed");
  const peerSettings = (await variantsThatRun(context, ["piscina"])).map(([, atomics]) => atomics);
  if (peerSettings.length === 0) return;
  context.progress(WORK);
  const clients = spawn(...commandOf("load_process"), { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: clients.stdout })[Symbol.asyncIterator]();
  try {
    await compare(context, peerSettings, async (port, count) => {
      clients.stdin.write(`${port} ${count}\n`);
      const { done, value } = await lines.next();
      if (done) throw new Error("The server's clients have failed");
      return JSON.parse(value);
    });
  } finally {
    clients.kill();
  }
}
