/** The command line. */

import { availableParallelism } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";

export const USAGE = `Usage: npm start -- [--top N] [--workers N] [FILE...]

Counts the words of each FILE, or of this project's files if none is named. A FILE is UTF-8, or
UTF-16 with a byte-order mark; - is standard input. A word is a run of letters, digits and
underscores in any script, whatever its case.

  --top N      how many of the commonest words to print (default 10)
  --workers N  the size of the pool, up to 64 (default: the cores less one, from 2 to 4)`;

export type Options = { names: string[]; top: number; workers: number; help: boolean };

function wholeNumber(flag: string, text: string, min: number, max: number): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  const range = max === Infinity ? "" : ` from ${min} to ${max}`;
  throw new Error(`${flag} must be a whole number${range}, got "${text}"`);
}

export function readOptions(): Options {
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
