import { assertEquals } from "@std/assert";
import { test } from "../support/test.ts";
import { Explorer } from "./explorer.ts";
import { inArena } from "./scenarios/structures.ts";

test("the bounded search visits each schedule within its bound once", async ({ thread }) => {
  const explorer = await Explorer.start(thread);
  const count = async (threads, bound) => {
    // A receive from an empty stack is one atomic step, so each schedule has a history of its own.
    const scenario = inArena(["TreiberStack"], "single steps", { capacity: 1, threads });
    const { schedules, histories } = await explorer.search(scenario, { kind: "bounded", bound });
    assertEquals(histories, schedules);
    return schedules;
  };
  const two = Array(2).fill("receive receive receive");
  assertEquals(await count(two, 0), 2);
  assertEquals(await count(two, 1), 6);
  assertEquals(await count(two, 2), 14);
  assertEquals(await count(two, 4), 20); // 6! / (3! 3!)
  assertEquals(await count(Array(3).fill("receive receive"), 3), 90); // 6! / (2! 2! 2!)
});
