/** The command line. */

import { parseArgs } from "@std/cli/parse-args";
import { availableParallelism } from "node:os";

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

export function readOptions(args: readonly string[]): Options {
  const workers = Math.min(Math.max(availableParallelism() - 1, 2), 4);
  const flags = parseArgs(args, {
    // With "_", a file named 007 does not become the number 7.
    string: ["top", "workers", "_"],
    boolean: ["help"],
    alias: { help: "h" },
    unknown(word: string, flag?: string): void {
      if (flag === undefined) return;
      throw new Error(
        `Unknown option "${word}". See --help, or put -- before a file of that name.`,
      );
    },
  });
  return {
    names: flags._.map(String),
    top: wholeNumber("--top", flags.top ?? "10", 0, Infinity),
    workers: wholeNumber("--workers", flags.workers ?? String(workers), 1, 64),
    help: flags.help,
  };
}
