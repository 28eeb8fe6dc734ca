// Stray writes inside a buffer. They run in a worker, so that an endless loop meets the deadline.

import { assert } from "@std/assert";
import { ALGORITHMS } from "../support/channels.ts";
import { test } from "../support/test.ts";

test("a bad length or pointer ends in an error, never a hang or a huge message", async ({ thread }) => {
  const worker = await thread(new URL("./damage_worker.ts", import.meta.url));
  for (const algorithm of ALGORITHMS) {
    for (const codec of ["int32", "bytes"]) {
      const errors = await worker.call("damage", algorithm, codec, 400);
      assert(errors > 0, `${algorithm}, ${codec}: no damage was ever noticed`);
    }
  }
});
