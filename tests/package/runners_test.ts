import { assertEquals } from "@std/assert";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "../support/test.ts";
import { projectWithTools } from "./projects.ts";
import { DEADLINE_MS, emptyFolder, run } from "./shell.ts";

/** How many `consumer/runners/cases.cjs` declares. */
const CASES = 5;

const project = projectWithTools();

/** Neither runner has a configuration file. The time limit is for a busy machine. */
function runnerTest(name, ...command) {
  test(`the channel and the pool work under ${name}`, () => {
    const report = join(emptyFolder(), "report.json");
    run(project, "npx", "--no", "--", ...command, "--testTimeout=30000", `--outputFile=${report}`);
    const { numPassedTests, numTotalTests } = JSON.parse(readFileSync(report, "utf8"));
    assertEquals([numPassedTests, numTotalTests], [CASES, CASES]);
  }, { deadline: DEADLINE_MS });
}

const VITEST = ["vitest", "run", "vitest.test", "--reporter=default", "--reporter=json"];

runnerTest("Vitest", ...VITEST);
runnerTest("Vitest with jsdom", ...VITEST, "--environment=jsdom");
runnerTest("default Jest, from a CommonJS test", "jest", "jest.test", "--json");
