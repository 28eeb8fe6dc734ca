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
        assertEquals(await run(search), undefined, `"${name}" fails without a mutation`);
        if (search.bound > 0) {
          const serial = await run({ ...search, mutation, bound: 0 });
          assertEquals(serial, undefined, `${mutation}: fails with no race at all`);
        }
        const failure = await run({ ...search, mutation });
        assertMatch(failure?.fault ?? "", fault, `${mutation}: ${failure?.fault ?? "not caught"}`);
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
