import { assert } from "@std/assert";
import { test } from "../support/test.ts";
import { checkPoolModel } from "./model.ts";

test(
  "random calls of every form keep to the ledger, through aborts, deaths and closes",
  async () => {
    const outcomes = await checkPoolModel(2, 1);
    assert(outcomes.resolved > 0 && outcomes.RangeError > 0, JSON.stringify(outcomes));
  },
  { deadline: 120_000 },
);
