/** Counts in `exits` from slow exit listeners. After its clean-up it adds another, or throws. */

import process from "node:process";
import { serve } from "../../../src/pool/mod.ts";

serve(({ exits, afterwards }) => {
  const listen = () =>
    process.on("exit", () => {
      Atomics.wait(exits, 1, 0, 50);
      Atomics.add(exits, 0, 1);
    });
  const later = {
    listen,
    throw() {
      throw new Error("too late");
    },
    nothing() {},
  };
  listen();
  return { [Symbol.dispose]: () => void setTimeout(later[afterwards], 10) };
});
