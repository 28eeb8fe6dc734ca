import { assertEquals } from "@std/assert";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { projectWithTools } from "./projects.ts";
import { emptyFolder, run, sideBySide } from "./shell.ts";

/** How many `consumer/runners/cases.cjs` declares. */
const CASES = 5;

const VITEST = ["vitest", "run", "vitest.test", "--reporter=default", "--reporter=json"];

const project = await projectWithTools();

sideBySide("test runners", (test) => {
  for (
    const [name, runner, ...args] of [
      ["Vitest", ...VITEST],
      ["Vitest with jsdom", ...VITEST, "--environment=jsdom"],
      ["default Jest, from a CommonJS test", "jest", "jest.test", "--json"],
    ]
  ) {
    // Neither runner has a configuration file. The time limit is for a busy machine.
    test(`the channel and the pool work under ${name}`, async () => {
      const report = join(emptyFolder(), "report.json");
      const flags = ["--testTimeout=30000", `--outputFile=${report}`];
      await run(project, join(project, "node_modules/.bin", runner), ...args, ...flags);
      const { numPassedTests, numTotalTests } = JSON.parse(readFileSync(report, "utf8"));
      assertEquals([numPassedTests, numTotalTests], [CASES, CASES]);
    });
  }
});
