/** The table of scenarios. */

import type { Context } from "../context.ts";
import { awaited } from "./awaited.ts";
import { backlog } from "./backlog.ts";
import { broadcast } from "./broadcast.ts";
import { busy, fresh } from "./conditions.ts";
import { channels } from "./channels.ts";
import { calls, idle, scaling } from "./costs.ts";
import { features } from "./features.ts";
import { fober } from "./fober.ts";
import { blocks, large, memory } from "./large.ts";
import { latency, pinned } from "./latency.ts";
import { light } from "./light.ts";
import { objects } from "./objects.ts";
import { payloads } from "./payloads.ts";
import { pool } from "./pool.ts";
import { server } from "./server.ts";
import { startup } from "./startup.ts";
import { steps } from "./steps.ts";
import { algorithms, sizes, targets, threads } from "./throughput.ts";

export const TUNING_FLAGS = ["algorithm", "capacity", "threads", "size"] as const;

interface Scenario {
  readonly about: string;
  /** The tuning flags that apply to it. */
  readonly flags: readonly (typeof TUNING_FLAGS)[number][];
  run(context: Context): Promise<void>;
}

const BASIC = ["algorithm", "capacity"] as const;

export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  objects: { about: "plain objects with the default codec", flags: BASIC, run: objects },
  awaited: { about: "requests and a stream with the async forms", flags: BASIC, run: awaited },
  pool: { about: "the worker pool beside piscina and tinypool", flags: [], run: pool },
  features: { about: "what the pool's options cost", flags: [], run: features },
  server: { about: "an HTTP server that renders Markdown, beside piscina", flags: [], run: server },
  large: { about: "values of 16 KiB to 1 MiB through a channel", flags: [], run: large },
  payloads: { about: "large values in a pool's calls, beside piscina", flags: [], run: payloads },
  blocks: { about: "shared blocks, and frames through three stages", flags: [], run: blocks },
  broadcast: {
    about: "one stream to three readers, and idle subscriptions",
    flags: ["capacity"],
    run: broadcast,
  },
  memory: { about: "peak memory, and values of up to 100 MiB", flags: [], run: memory },
  busy: {
    about: "round trips on one core, beside other work, and slow to wake",
    flags: BASIC,
    run: busy,
  },
  fresh: { about: "round trips in ten fresh processes", flags: BASIC, run: fresh },
  startup: { about: "a short process with a pool, beside piscina", flags: [], run: startup },
  backlog: { about: "10,000 to 1,000,000 calls at once in a pool", flags: [], run: backlog },
  light: { about: "the CPU that light traffic takes", flags: ["capacity"], run: light },
  targets: {
    about: "the tuned paths beside their peers, one sender and one receiver",
    flags: BASIC,
    run: targets,
  },
  latency: { about: "round trips at p50 and p99", flags: BASIC, run: latency },
  threads: {
    about: "1×1, 4×1, 1×4 and 4×4 beside the lock baselines",
    flags: [...BASIC, "threads"],
    run: threads,
  },
  sizes: { about: "8 bytes to 1 MiB", flags: TUNING_FLAGS, run: sizes },
  steps: { about: "the cost of one more byte, where the path changes", flags: BASIC, run: steps },
  algorithms: { about: "every algorithm on the same work", flags: TUNING_FLAGS, run: algorithms },
  pinned: { about: "round trips and a stream on one core", flags: BASIC, run: pinned },
  calls: { about: "time and allocation of calls on one thread", flags: ["algorithm"], run: calls },
  scaling: {
    about: "ten times the capacity, backlog, messages or pause; up to 64 MiB",
    flags: BASIC,
    run: scaling,
  },
  channels: {
    about: "a channel's memory, and one for each request",
    flags: ["algorithm"],
    run: channels,
  },
  fober: { about: "Fober's experiment, with Shann's array added", flags: [], run: fober },
  idle: { about: "what an idle waiter and an unused queue cost", flags: [], run: idle },
};
