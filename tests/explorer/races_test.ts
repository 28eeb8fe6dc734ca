import { test } from "../support/test.ts";
import { Explorer } from "./explorer.ts";
import { RACES } from "./scenarios/mod.ts";

const SEARCHES = [{ kind: "bounded", bound: 1 }, { kind: "random", count: 60, seed: 1 }];
const WIDE_SEARCHES = [{ kind: "bounded", bound: 0 }, { kind: "random", count: 600, seed: 1 }];

test(
  "every race is linearizable and wakes its waiters, in a share of its schedules",
  async ({ thread }) => {
    const explorer = await Explorer.start(thread);
    await explorer.verify(RACES, ({ wide }) => wide ? WIDE_SEARCHES : SEARCHES);
  },
  { deadline: 180_000 },
);
