import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { test } from "../support/test.ts";
import { Explorer } from "./explorer.ts";
import { withMutant } from "./mutant.ts";
import { MUTATIONS } from "./mutations.ts";
import { scenarioNamed } from "./scenarios/mod.ts";

test(
  "the explorer catches every mutation, and its schedule replays the failure",
  ({ thread }) =>
    withMutant(MUTATIONS, async (root) => {
      const explorer = await Explorer.start(thread, root);
      for (const [mutation, { scenario: name, search, fault }] of Object.entries(MUTATIONS)) {
        const run = async (options) =>
          (await explorer.search(scenarioNamed(name), options)).failure;
        if (search.bound > 0) {
          const serial = await run({ ...search, mutation, bound: 0 });
          assertEquals(serial, undefined, `${mutation}: fails with no race at all`);
        }
        const { failure, schedules } = await explorer.search(scenarioNamed(name), {
          ...search,
          mutation,
        });
        assertMatch(failure?.fault ?? "", fault, `${mutation}: ${failure?.fault ?? "not caught"}`);
        // A random search need go no further than the mutant's. `npm run verify` has the long ones.
        const control = search.kind === "random"
          ? { ...search, count: Math.max(500, schedules) }
          : search;
        assertEquals(await run(control), undefined, `"${name}" fails without a mutation`);
        const replayed = await run({ kind: "replay", schedule: failure.schedule, mutation });
        assertEquals(replayed?.history, failure.history, `${mutation}: the replay differs`);
      }
    }),
  { deadline: 300_000 },
);

test("a mutation whose text has left the source is an error", async () => {
  const mutations = { stale: { edits: [["mod.ts", "«no such text»", "true"]] } };
  await assertRejects(() => withMutant(mutations, () => {}), Error, "0 times");
});
