/**
 * Runs the test suite on Deno, Bun, Node, Chromium and Firefox, a few files at a time, and ends with
 * one line of totals.
 *
 * Usage: npm test -- [deno] [bun] [node] [browser] [package] [part of a file name…]
 *                    [--skip=part of a file name…] [--jsr] [--current-node=PATH]
 *
 * `browser` stands for `chromium firefox`. A missing browser is skipped, unless it is named.
 * `package` installs from the npm registry, so it runs only when named. The explorer, the docs and
 * the examples run on one runtime: the first of Deno, Bun and Node that is chosen.
 *
 * `--jsr` gives Deno the real `@std` in place of `compat/`, if JSR can be reached. `NODE_BINARY`
 * names a Node to use in place of the one on `PATH`. `--current-node` names a second one. The usual
 * Node then runs only the tests that need nothing but the build. The second runs the others, those
 * that depend most on Node's version, and the package suite.
 */

import process from "node:process";
import { findBrowser, whyMissing } from "./browsers.ts";
import { type Job, runJob } from "./test/job.ts";
import { inLanes } from "./test/lanes.ts";
import { jobsOf } from "./test/suites.ts";
import { type Plan, planOf } from "./test/plan.ts";
import { SuiteReport } from "./test/report.ts";

type Entry = { name: string; job: Job; report: SuiteReport };

async function run({ suites, areNamed, jsr }: Plan): Promise<void> {
  const entries: Entry[] = [];
  const reports: SuiteReport[] = [];
  let [passed, failed] = [0, 0];
  for (const suite of suites) {
    if (suite.browser !== undefined && findBrowser(suite.browser) === undefined) {
      console.log(`${suite.name}: skipped, because ${whyMissing(suite.browser)}`);
      if (areNamed) failed++;
      continue;
    }
    const { note, byName } = await jobsOf(suite, jsr);
    console.log(`${suite.name}: running ${suite.files.length} files${note}`);
    const report = new SuiteReport(suite.name, byName.size);
    reports.push(report);
    for (const [name, job] of byName) entries.push({ name, job, report });
  }
  await inLanes(entries, async ({ name, job, report }) => report.add(name, await runJob(job)));
  for (const report of reports) {
    passed += report.total("passed");
    failed += report.total("failed");
  }
  console.log(`${passed} passed, ${failed} failed`);
  process.exitCode = failed === 0 ? 0 : 1;
}

try {
  await run(planOf(process.argv.slice(2)));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 2;
}
