/** Turns the command line into suites, each with its files. */

import { parseArgs } from "@std/cli/parse-args";
import type { Runtime } from "../../support/runtime.ts";
import { type Browser, BROWSERS } from "../browsers.ts";
import { RUNTIMES } from "../runtimes.ts";
import { runsInCopy } from "./built_copy.ts";
import { filesUnder } from "./files.ts";

export interface Suite {
  name: string;
  runtime: Runtime;
  files: string[];
  browser?: Browser;
  /** In place of the usual Node. */
  node?: string;
}

export interface Plan {
  suites: Suite[];
  /** Whether the command line has named them. */
  areNamed: boolean;
  jsr: boolean;
}

/** These are slow or start programs of their own, and depend little on the runtime. */
export const RUNS_ONCE = /^tests\/(explorer\/|examples\/|doc_examples_|layers_)/;

/** These lean most on what changes between versions: workers' starts and ends, buffers and cloning. */
const FOR_CURRENT_NODE =
  /^tests\/(value\/|pool\/(start|lifecycle|large|values|blocks)_|channel\/(awaited|ending|memory|wake)_)/;

const SUITES = [...RUNTIMES, ...BROWSERS, "package"];

/** Throws if the command line has an unknown flag, or leaves nothing to run. */
export function planOf(args: readonly string[]): Plan {
  // `--skip` may come more than once.
  const skips = args.flatMap((arg) => /^--skip=(.+)/.exec(arg)?.[1] ?? []);
  const flags = parseArgs(args.filter((arg) => !/^--skip=./.test(arg)), {
    string: ["current-node", "_"],
    boolean: ["jsr"],
    unknown(word: string, flag?: string): void {
      if (flag !== undefined) throw new Error(`Unknown flag ${word}`);
    },
  });
  const words = flags._.map(String).flatMap((word) => word === "browser" ? [...BROWSERS] : [word]);
  const filters = words.filter((word) => !SUITES.includes(word));
  const areNamed = filters.length < words.length;
  const isChosen = (name: string): boolean => areNamed ? words.includes(name) : name !== "package";
  const node = flags["current-node"] || undefined;

  const all = filesUnder("tests").filter((file) => {
    const has = (part: string): boolean => file.slice("tests/".length).includes(part);
    return file.endsWith("_test.ts") && (filters.length === 0 || filters.some(has)) &&
      !skips.some(has);
  });
  const [ofBrowsers, ofPackage] = ["browser", "package"].map((folder) =>
    all.filter((file) => file.startsWith(`tests/${folder}/`))
  );
  const common = all.filter((file) => !ofBrowsers.includes(file) && !ofPackage.includes(file));

  const suites: Suite[] = RUNTIMES.filter(isChosen).map((runtime, i) => ({
    name: runtime,
    runtime,
    files: common.filter((file) =>
      i === 0 ||
      !RUNS_ONCE.test(file) && (runtime !== "node" || node === undefined || runsInCopy(file))
    ),
  }));
  if (node !== undefined) {
    const files = common.filter((file) =>
      FOR_CURRENT_NODE.test(file) || !RUNS_ONCE.test(file) && !runsInCopy(file)
    );
    suites.push({ name: "current node", runtime: "node", node, files });
  }
  for (const browser of BROWSERS.filter(isChosen)) {
    suites.push({ name: browser, runtime: "node", browser, files: ofBrowsers });
  }
  if (isChosen("package")) {
    suites.push({ name: "package", runtime: "node", node, files: ofPackage });
  }

  const filled = suites.filter(({ files }) => files.length > 0);
  if (filled.length === 0) throw new Error(`No test file matches ${filters.join(" or ")}`);
  return { suites: filled, areNamed, jsr: flags.jsr };
}
