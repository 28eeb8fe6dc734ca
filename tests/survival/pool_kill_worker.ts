/** A worker of `pool_kills.ts`. It tells its parent when it serves. */

import { serve } from "../../src/pool/mod.ts";
import { parentPort } from "../../support/threads.ts";

serve(({ runs, marks }) => {
  parentPort().postMessage("serving");
  return {
    echo: (value) => value,
    work(id, text) {
      Atomics.add(runs, id % runs.length, 1);
      return id % 7 === 0 ? Promise.resolve([id, text]) : [id, text];
    },
    hold() {
      Atomics.add(marks, 0, 1);
      while (Atomics.load(marks, 1) === 0) Atomics.wait(marks, 1, 0, 1);
    },
    mark: () => void Atomics.add(marks, 2, 1),
  };
});
