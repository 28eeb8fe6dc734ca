/**
 * Counts words in a pool of workers, over `SharedChannel` and then over `postMessage`, and checks
 * both against a count in one thread. The channels are in `over_channels.ts` and `worker.ts`.
 */

import { availableParallelism } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import { type Input, openInput, projectInputs, userPath } from "./inputs.ts";
import { overChannels } from "./over_channels.ts";
import { overPostMessage } from "./over_post_message.ts";
import { type Pipeline, runInPool } from "./pool.ts";
import { countAlone } from "./reference.ts";
import { checkCounts, describeCounts, describeRate, quantity } from "./report.ts";
import { LINE_END, Tally } from "./tally.ts";

const USAGE = `Usage: npm start -- [--top N] [--workers N] [FILE...]

Counts the words of each FILE, or of this project's files if none is named. A FILE is UTF-8, or
UTF-16 with a byte-order mark; - is standard input. A word is a run of letters, digits and
underscores in any script, whatever its case.

  --top N      how many of the commonest words to print (default 10)
  --workers N  the size of the pool, up to 64 (default: the cores less one, from 2 to 4)`;

/** The project's files are read over and over until there are this many lines to time. */
const DEFAULT_LINES = 250_000;

/** With fewer lines, the time goes on warming up. */
const MEANINGFUL_LINES = 50_000;

type Options = { names: string[]; top: number; workers: number; help: boolean };

/** The inputs, and their count in one thread. */
type Job = { title: string; inputs: Input[]; expected: Tally; ms: number };

function wholeNumber(flag: string, text: string, min: number, max: number): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  const range = max === Infinity ? "" : ` from ${min} to ${max}`;
  throw new Error(`${flag} must be a whole number${range}, got "${text}"`);
}

function readOptions(): Options {
  const workers = Math.min(Math.max(availableParallelism() - 1, 2), 4);
  const { values, positionals } = parseArgs({
    args: process.argv.slice(2),
    allowPositionals: true,
    options: {
      top: { type: "string", default: "10" },
      workers: { type: "string", default: String(workers) },
      help: { type: "boolean", short: "h", default: false },
    },
  });
  return {
    names: positionals,
    top: wholeNumber("--top", values.top, 0, Infinity),
    workers: wholeNumber("--workers", values.workers, 1, 64),
    help: values.help,
  };
}

function addInput(job: Job, input: Input): void {
  const start = performance.now();
  countAlone(input, job.expected);
  job.ms += performance.now() - start;
  job.inputs.push(input);
}

function projectJob(): Job {
  const job: Job = { title: "", inputs: [], expected: new Tally(), ms: 0 };
  const files = projectInputs();
  let rounds = 0;
  for (; job.expected.get(LINE_END) < DEFAULT_LINES; rounds++) {
    for (const file of files) addInput(job, file);
  }
  job.title = `This project's ${quantity(files.length, "file")}, read ${quantity(rounds, "time")}`;
  return job;
}

function explain(name: string, error: Error & { code?: string }): string {
  switch (error.code) {
    case "ENOENT":
    case "ENOTDIR":
      return `there is no file at ${userPath(name)}; check the name`;
    case "EACCES":
    case "EPERM":
      return "permission denied; give this user the right to read it";
    default:
      return error.message;
  }
}

/** Throws with the name of every file that cannot be read, before any worker has started. */
async function userJob(names: readonly string[]): Promise<Job> {
  const title = quantity(names.length, "file");
  const job: Job = { title, inputs: [], expected: new Tally(), ms: 0 };
  const problems: string[] = [];
  for (const name of names) {
    try {
      addInput(job, await openInput(name));
    } catch (error) {
      problems.push(`Cannot read ${name}: ${explain(name, error as Error)}`);
    }
  }
  if (problems.length > 0) throw new Error(problems.join("\n"));
  return job;
}

async function main({ names, top, workers, help }: Options): Promise<void> {
  if (help) return console.log(USAGE);
  const job = names.length === 0 ? projectJob() : await userJob(names);
  const lines = job.expected.get(LINE_END);
  const run = async (name: string, pipeline: Pipeline): Promise<{ tally: Tally; ms: number }> => {
    const result = await runInPool(pipeline, job.inputs, workers);
    checkCounts(name, result.tally, job.expected);
    return result;
  };
  const pool = quantity(workers, "worker");

  const channel = await run("SharedChannel", overChannels);
  console.log(`${job.title}: ${describeCounts(channel.tally, top)}\n`);
  console.log(describeRate(`SharedChannel, ${pool}`, lines, channel.ms));
  const posted = await run("postMessage", overPostMessage);
  console.log(describeRate(`postMessage, ${pool}`, lines, posted.ms));
  console.log(describeRate("one thread, as the check", lines, job.ms));

  console.log("\nBoth pipelines agree with the single-threaded count.");
  console.log(
    lines < MEANINGFUL_LINES
      ? `The rates mean little below ${quantity(MEANINGFUL_LINES, "line")}.`
      : `At one line a message, SharedChannel ran at ${(posted.ms / channel.ms).toFixed(1)}× ` +
        "the rate of postMessage.",
  );
}

try {
  await main(readOptions());
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
