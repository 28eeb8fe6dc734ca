import { assert } from "@std/assert";
import { test } from "../support/test.ts";
import { browserName, launch } from "./launch.ts";
import { runOn, visit } from "./page.ts";
import { origin } from "./server.ts";

/** One boxed number in each would fill the young generation twice. */
const ROUNDS = 200_000;

async function countCollections(page, wasteful) {
  await page.tracing.start({ categories: ["devtools.timeline"] });
  await runOn(page)("inWorklet", "churn", ROUNDS, wasteful);
  const { traceEvents } = JSON.parse(new TextDecoder().decode(await page.tracing.stop()));
  const threads = traceEvents
    .filter(({ name, args }) => name === "thread_name" && /AudioWorklet/.test(args.name))
    .map(({ tid }) => tid);
  return traceEvents.filter(({ name, tid }) => /^M..orGC$/.test(name) && threads.includes(tid))
    .length;
}

async function checkNoGarbage(page) {
  // What loading has left may be collected during a run.
  const counts = [];
  while (counts.length < 3 && !counts.includes(0)) counts.push(await countCollections(page, false));
  assert(counts.includes(0), `Collections in each run: ${counts}`);
  assert(await countCollections(page, true) > 0, "One small object a round went unnoticed");
}

const skip = browserName !== "chromium"; // WebDriver BiDi has no tracing.

// The optimiser removes some allocations, but not the same ones in every run. Without it all show.
for (const [how, args] of [["with", []], ["without", ["--js-flags=--jitless"]]]) {
  test(
    `try forms on spsc cause no garbage collection in an AudioWorklet, ${how} a JIT`,
    async () => {
      const browser = await launch(browserName, args);
      try {
        await visit(await browser.newPage(), `${origin}/plain/`, checkNoGarbage);
      } finally {
        await browser.close();
      }
    },
    { skip },
  );
}
