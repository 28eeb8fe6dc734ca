/** The timeout of an async call. It follows the program's timers, fake ones too. */

import { type Cancel, eventLoop } from "../runtime/event_loop.ts";

/** The longest delay that timers take. */
export const MAX_TIMER_MS = 2 ** 31 - 1;
/** A real timer fires less than this early. */
const EARLY_MS = 2;

/** Calls back `timeout` after `started`, which is by default now. */
export function startTimeout(timeout: number, callback: () => void, started?: number): Cancel {
  if (timeout === Infinity) return () => {};
  const time = eventLoop.now();
  const spent = time - (started ?? time);
  const deadline = time - spent + timeout;
  let cancel: Cancel;

  /** The timer decides, so that a fake one can. The clock only mends a real one that was early. */
  function expireAfter(ms: number, retries: number = 4): void {
    cancel = eventLoop.startTimeout(Math.min(ms, MAX_TIMER_MS), () => {
      const early = deadline - eventLoop.now();
      if (ms > MAX_TIMER_MS) expireAfter(ms - MAX_TIMER_MS);
      else if (early > 0 && early < EARLY_MS && retries > 0 && !eventLoop.hasFakeTimers()) {
        expireAfter(Math.ceil(early), retries - 1);
      } else callback();
    });
  }

  expireAfter(Math.max(0, Math.ceil(timeout - Math.floor(spent))));
  return () => cancel();
}
