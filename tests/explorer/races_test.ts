import { test } from "../support/test.ts";
import { Explorer } from "./explorer.ts";
import { RACES } from "./scenarios/mod.ts";
import { isMostUsed, verifyWithShare } from "./share.ts";

const searches = (bound, count) => [{ kind: "bounded", bound }, { kind: "random", count, seed: 1 }];

function searchesFor(scenario) {
  if (scenario.wide) return searches(0, 600);
  return searches(1, isMostUsed(scenario) ? 40 : 15);
}

test(
  "every race is linearizable and wakes its waiters, in a share of its schedules",
  async ({ thread }) => {
    const explorer = await Explorer.start(thread);
    await verifyWithShare(explorer, RACES.filter(({ echo }) => !echo), searchesFor);
  },
  { deadline: 300_000 },
);
