/** Counts words in one thread and then in a pool (`in_pool.ts`, `tasks.ts`), and compares the two. */

import process from "node:process";
import { countInPool } from "./in_pool.ts";
import { explain, type Input, openInput, projectInputs } from "./inputs.ts";
import { type Options, readOptions, USAGE } from "./options.ts";
import { checkCounts, describeCounts, describeRate, quantity } from "./report.ts";
import { LINE_END, Tally } from "./tally.ts";
import { countPiece, piecesOf } from "./words.ts";

/** The project's files are read over and over until there are this many lines to time. */
const DEFAULT_LINES = 2_000_000;

const MEANINGFUL_MS = 100;

/** The inputs, and their count in one thread. */
type Job = { title: string; inputs: Input[]; spellings: Tally; ms: number };

function addInput(job: Job, input: Input): void {
  const start = performance.now();
  for (const piece of piecesOf([input])) countPiece(piece, job.spellings);
  job.ms += performance.now() - start;
  job.inputs.push(input);
}

function projectJob(): Job {
  const job: Job = { title: "", inputs: [], spellings: new Tally(), ms: 0 };
  const files = projectInputs();
  let rounds = 0;
  for (; job.spellings.get(LINE_END) < DEFAULT_LINES; rounds++) {
    for (const file of files) addInput(job, file);
  }
  job.title = `This project's ${quantity(files.length, "file")}, read ${quantity(rounds, "time")}`;
  return job;
}

/** Throws with the name of every file that cannot be read, before any worker has started. */
async function userJob(names: readonly string[]): Promise<Job> {
  const title = quantity(names.length, "file");
  const job: Job = { title, inputs: [], spellings: new Tally(), ms: 0 };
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
  const folding = performance.now();
  const expected = job.spellings.folded();
  job.ms += performance.now() - folding;

  const { tally, ms } = await countInPool(job.inputs, workers);
  checkCounts("The pool", tally, expected);
  const lines = tally.get(LINE_END);
  console.log(`${job.title}: ${describeCounts(tally, top)}\n`);
  console.log(describeRate(`WorkerPool, ${quantity(workers, "worker")}`, lines, ms));
  console.log(describeRate("one thread, as the check", lines, job.ms));
  console.log("\nThe pool agrees with the single-threaded count.");
  console.log(
    job.ms < MEANINGFUL_MS
      ? "The rates mean little for so short a count: most of it is warming up."
      : `It ran at ${(job.ms / ms).toFixed(1)}× the rate of one thread.`,
  );
}

try {
  await main(readOptions(process.argv.slice(2)));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
