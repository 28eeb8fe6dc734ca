/** Its set-up fails the first `failures` times, or leaves a timer that ends the worker. */

import process from "node:process";
import { serve } from "../../../src/pool/mod.ts";

serve(async ({ starts, failures, diesYoung, disposed }) => {
  const start = Atomics.add(starts, 0, 1);
  await new Promise((resolve) => setTimeout(resolve, 2));
  if (start < failures) throw Object.assign(new Error("no database"), { code: "E_DB" });
  if (diesYoung) setTimeout(() => process.exit(4));
  return { start: () => start, [Symbol.dispose]: () => disposed && Atomics.add(disposed, 0, 1) };
});
