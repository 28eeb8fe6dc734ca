import { serve } from "@lockfree/queues/pool";

serve({
  echo: (value) => value,
  *count() {
    yield* [1, 2];
  },
  fail() {
    throw new RangeError("too far");
  },
});
