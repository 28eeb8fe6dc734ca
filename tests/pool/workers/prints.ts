import { write } from "node:fs";
import { serve } from "../../../src/pool/mod.ts";

const writeFrom = (line) => line < 200 && write(1, `${line}\n`, () => writeFrom(line + 1));

serve({
  lines: () => ["one", "two", "three"].forEach((line) => console.log(line)),
  /** One write at a time, as a logger does. */
  logs: () => void writeFrom(0),
  forgets: () => void setTimeout(() => Promise.reject(new Error("nobody has heard"))),
});
