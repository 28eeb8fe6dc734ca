/** Splits the command line into flags. */

import { parseArgs } from "@std/cli/parse-args";
import { TUNING_FLAGS } from "./scenarios/mod.ts";

export class UsageError extends Error {}

const VALUED = ["scenario", ...TUNING_FLAGS, "repeats", "chart"] as const;
const SWITCHES = ["quick", "json", "help"] as const;

type Flags =
  & Partial<Record<typeof VALUED[number], string>>
  & Record<typeof SWITCHES[number], boolean>;

/** Joins a value such as `-5` or `-` to its flag, or `parseArgs` would take it for another. */
function joinDashed(args: readonly string[]): string[] {
  const words: string[] = [];
  for (const word of args) {
    const isValue = /^-(?!-)/.test(word) && VALUED.some((name) => words.at(-1) === `--${name}`);
    words.push(isValue ? `${words.pop()}=${word}` : word);
  }
  return words;
}

/**
 * A flag that lacks its value gets "". A switch may be followed by `true` or `false`. A `--`, which
 * npm wants and other launchers pass on, means nothing.
 */
export function parseFlags(args: readonly string[]): Flags {
  return parseArgs(joinDashed(args.filter((word) => word !== "--")), {
    string: VALUED,
    boolean: SWITCHES,
    unknown(word: string): never {
      throw new UsageError(`unknown argument "${word}"`);
    },
  });
}
