/** The command line. */

import { ALGORITHM_NAMES, ALGORITHMS } from "../src/transports/algorithms.ts";
import type { Settings } from "./context.ts";
import { parseFlags, UsageError } from "./flags.ts";
import { SCENARIOS, TUNING_FLAGS } from "./scenarios/mod.ts";
import { keyOf, nameOf } from "./scenarios/names.ts";
import { MAX_THREADS } from "./work/payloads.ts";

export const HELP: string =
  `Measures @lockfree/queues beside its peers, on the runtime that runs it.

  --scenario A,B    what to run, or "all" (default: objects,throughput,latency,
                    or sizes with --size or --threads)
  --algorithm NAME  only this one: ${ALGORITHM_NAMES.join(", ")}
  --threads SxR     senders and receivers, such as 4x4
  --size BYTES      message size, from 8 to 64MiB, such as 512 or 16KiB
  --capacity N      channel capacity (default 4096)
  --repeats N       measured runs of each contender (default 5)
  --quick           short runs and 3 repeats: rough figures
  --json            print JSON instead of tables
  --chart FILE      also draw the main ratios, as SVG
  --help

Scenarios:
${
    Object.entries(SCENARIOS).map(([key, { about }]) => `  ${nameOf(key).padEnd(12)}${about}`).join(
      "\n",
    )
  }`;

function integer(
  flag: string,
  text: string,
  min: number,
  max: number,
  value: number = Number(text),
): number {
  if (text !== "" && Number.isInteger(value) && value >= min && value <= max) return value;
  throw new UsageError(`--${flag} must be a whole number from ${min} to ${max}, got "${text}"`);
}

function choice<C extends string>(flag: string, text: string, choices: readonly C[]): C {
  if (choices.includes(text as C)) return text as C;
  throw new UsageError(`--${flag} must be one of ${choices.join(", ")}, got "${text}"`);
}

function parseSize(text: string): number {
  const [, digits, unit] = /^(\d+) ?(?:([km])i?)?b?$/i.exec(text) ?? [];
  const scale = unit === undefined ? 1 : unit.toLowerCase() === "k" ? 2 ** 10 : 2 ** 20;
  return integer("size", text, 8, 2 ** 26, Number(digits) * scale);
}

function parseThreads(text: string): [number, number] {
  const parts = text.split(/[x×]/i);
  if (parts.length > 2) throw new UsageError(`--threads must look like 4x4, got "${text}"`);
  const [senders, receivers = senders] = parts.map((part) =>
    integer("threads", part, 1, MAX_THREADS)
  );
  return [senders, receivers];
}

/** Returns `undefined` for `--help`. */
export function parseSettings(args: string[]): Settings | undefined {
  const flags = parseFlags(args);
  if (flags.help) return undefined;
  const optional = <V>(text: string | undefined, parse: (text: string) => V): V | undefined =>
    text === undefined ? undefined : parse(text);
  const keys = Object.keys(SCENARIOS);
  const algorithm = optional(flags.algorithm, (text) => choice("algorithm", text, ALGORITHM_NAMES));
  const threads = optional(flags.threads, parseThreads);
  const size = optional(flags.size, parseSize);
  const tuned = algorithm === undefined || algorithm === "mpmc" || algorithm === "spsc";
  const listed = flags.scenario ??
    (size || threads || !tuned ? "sizes" : "objects,throughput,latency");
  const scenarios = listed === "all"
    ? keys
    : listed.split(",").map((name) => keyOf(choice("scenario", nameOf(name), keys.map(nameOf))));
  for (const flag of TUNING_FLAGS) {
    if (
      flags[flag] !== undefined && !scenarios.some((name) => SCENARIOS[name].flags.includes(flag))
    ) {
      throw new UsageError(`--${flag} does not apply to --scenario ${listed}`);
    }
  }
  if (!tuned && nameOf(listed) === "throughput") {
    throw new UsageError(`--scenario ${listed} has no work for ${algorithm}`);
  }
  const several = threads ? threads[0] * threads[1] > 1 : scenarios.includes("threads");
  if (algorithm && ALGORITHMS[algorithm].oneToOne && several) {
    throw new UsageError(
      `--algorithm ${algorithm} takes one sender and one receiver; use --threads 1x1`,
    );
  }
  if (flags.chart === "") throw new UsageError("--chart needs a file name");
  return {
    scenarios,
    algorithm,
    threads,
    size,
    capacity: integer("capacity", flags.capacity ?? "4096", 1, 500_000),
    repeats: integer("repeats", flags.repeats ?? (flags.quick ? "3" : "5"), 1, 100),
    runMs: flags.quick ? 20 : 120,
    json: flags.json,
    chart: flags.chart,
  };
}
