/** A stream that was dropped without `return` would hold up a close for ever. This ends those. */

import { Timer } from "../../runtime/timer.ts";
import type { Call } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";

const CHECK_MS = 1000;
/** Checks in a row at which nobody has waited for an item, and none has come or gone. */
const QUIET_CHECKS = 3;

/** Its timer keeps the process alive. Returns a way to stop it. */
export function watchUnreadStreams(dispatcher: Dispatcher, end: (call: Call) => void): () => void {
  const timer = new Timer(() => {
    timer.start(CHECK_MS);
    for (const call of dispatcher.begun()) {
      const { extras } = call;
      if (extras?.awaited === false && ++extras.quietChecks >= QUIET_CHECKS) end(call);
    }
  });
  timer.start(CHECK_MS);
  return () => timer.stop();
}
