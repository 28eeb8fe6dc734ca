import { assertMatch } from "@std/assert";
import { test } from "../support/test.ts";
import { repeat } from "./checker/script.ts";
import { Explorer } from "./explorer.ts";
import { MUTATIONS } from "./mutations.ts";
import { distinct } from "./scenarios/channels.ts";
import { FREEZES, frozenIn, STEP_BOUNDS } from "./scenarios/progress.ts";
import { inArena } from "./scenarios/structures.ts";
import { verifyWithShare } from "./share.ts";

const FREEZE = { kind: "freeze", count: 0, seed: 1 };
const RANDOM = { kind: "random", count: 100, seed: 1 };

/** `mutations_test.ts` freezes these, also without their mutation. */
const isMutated = ({ name }) =>
  Object.values(MUTATIONS).some(({ scenario, search }) =>
    scenario === name && search.kind === "freeze"
  );

test(
  "a thread frozen at any step stops no other, but does under either lock",
  async ({ thread }) => {
    const explorer = await Explorer.start(thread);
    const scenarios = FREEZES.filter((each) => distinct(each) && !isMutated(each));
    await verifyWithShare(explorer, scenarios, () => [FREEZE]);
    for (const kind of ["OneLockQueue", "TwoLockQueue"]) {
      await explorer.verify([frozenIn(kind)], () => [RANDOM]);
      const { failure } = await explorer.search(frozenIn(kind), FREEZE);
      assertMatch(failure?.fault ?? `${kind} was not caught`, /a frozen thread blocks/);
    }
  },
  { deadline: 300_000 },
);

test(
  "wait-free calls keep a bound on their steps, and a lock-free one does not",
  async ({ thread }) => {
    const explorer = await Explorer.start(thread);
    await explorer.verify(STEP_BOUNDS, () => [FREEZE, RANDOM]);
    const contended = inArena(["ShannQueue"], "two senders", {
      capacity: 40,
      maxSteps: 12,
      threads: [repeat("send", 20), repeat("send", 20)],
    });
    await explorer.verify([contended], () => [{ kind: "bounded", bound: 1 }]);
    const { failure } = await explorer.search(contended, { ...RANDOM, count: 2000 });
    assertMatch(failure?.fault ?? "Starvation was not caught", /^Not wait-free/);
  },
  { deadline: 300_000 },
);
