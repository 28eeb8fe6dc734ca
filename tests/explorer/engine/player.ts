/** Runs one script against a subject, and records each call with its results. */

import { reportTo } from "./atomics.ts";
import { CLOCK, RECORD, setFault } from "./board.ts";
import { ABANDONED } from "./scheduler.ts";

/** `alone` is for the scripts that run before and after the threads. */
export function play({ board, scheduler, attach, maxSteps = Infinity }, script, records, alone) {
  const { words } = board;
  let current = "attach";
  try {
    const subject = attach(script);
    for (let i = 0; i < script.calls.length; i++) {
      const call = script.calls[i];
      const at = i * RECORD;
      current = call.text;
      scheduler.beginCall(alone, i === 0);
      records[at] = ++words[CLOCK];
      reportTo(scheduler);
      const results = subject.perform(call);
      reportTo(undefined);
      records[at + 1] = ++words[CLOCK];
      records[at + 2] = results.length;
      records.set(results, at + 3);
      if (!alone && scheduler.steps > maxSteps) {
        setFault(board, `Not wait-free: ${current} took ${scheduler.steps} steps of ${maxSteps}`);
      }
    }
    subject.detach();
  } catch (error) {
    reportTo(undefined);
    if (error !== ABANDONED) setFault(board, `${current} threw in ${script.name}: ${error.stack}`);
  }
}
