// Messages at the highest limit that a channel can have, which is also the pool's.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { poolTest } from "../pool/support.ts";
import { test } from "../support/test.ts";
import { passer } from "./support.ts";

const LIMIT = 2 ** 28;
/** The header, and what comes before a long string's bytes. */
const OVERHEAD = 10;

test("a message of exactly the highest limit arrives, and a byte more is refused", () => {
  const pass = passer({ capacity: 1, maxMessageBytes: LIMIT });
  const text = "x".repeat(LIMIT - OVERHEAD + 1);
  assertThrows(() => pass(text), RangeError, `${LIMIT + 1} bytes, limit is ${LIMIT}`);
  assert(pass(text.slice(1)) === text.slice(1));
});

poolTest("a call that ends just beyond the limit is refused at once", async (open) => {
  const pool = open();
  // The last string finds room in the memory that the others have grown.
  const args = [
    "x".repeat(LIMIT / 2 + 2 ** 14),
    "x".repeat(LIMIT / 2 - 2 ** 15),
    "x".repeat(2 ** 15),
  ];
  await assertRejects(() => pool.run("list", args), RangeError, `limit is ${LIMIT}`);
  assertEquals(await pool.call.add(1, 2), 3);
});
