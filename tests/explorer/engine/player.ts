/** Runs one script against a subject, and records each call with its results. */

import { ABORTED } from "../checker/script.ts";
import { mute, reportTo } from "./atomics.ts";
import { CLOCK, RECORD, setFault } from "./board.ts";
import { ABANDONED } from "./scheduler.ts";
import { QUICK_TIMER, runMicrotasks } from "./task_queue.ts";

/** What a script can do to its own thread. `pending` has the async calls that have not settled. */
const EVENTS = {
  /** Computes for so long that a turn of the event loop is due. */
  busy: ({ tasks }) => void (tasks.time += 10),
  /** Runs the tasks that are ready. */
  async turn({ tasks, scheduler }) {
    while (tasks.runTask(scheduler)) await runMicrotasks();
  },
  /** Does nothing until the other threads have finished, as if it were busy all that time. */
  stall: ({ scheduler }) => scheduler.stall(),
  /** The same, and meanwhile a `notify` does not find it. */
  die: ({ scheduler }) => scheduler.die(),
  /** Stalls when it is next woken in a blocking call. */
  stallOnWake: ({ scheduler }) => void (scheduler.stallsOnWake = true),
  /** Waits until a thread has stalled, and the rest have parked. */
  awaitStall: ({ scheduler }) => void scheduler.idle(QUICK_TIMER),
  expire: ({ tasks }) => tasks.passTimeouts(),
  abort(_, subject, pending) {
    for (const call of pending) call.aborted = true;
    subject.abort();
  },
};

/** `alone` is for the scripts that run before and after the threads. */
export async function play(stage, script, records, alone) {
  const { board, scheduler, tasks, attach, maxSteps = Infinity } = stage;
  const { words } = board;
  const pending = new Set();
  let current = "attach";
  let subject;

  function record(i, results) {
    records[i * RECORD + 1] = ++words[CLOCK];
    records[i * RECORD + 2] = results.length;
    records.set(results, i * RECORD + 3);
  }

  function follow(i, { text }, promise) {
    const call = { aborted: false };
    pending.add(call);
    promise.then((results) => {
      record(i, results);
      if (call.aborted && !results.includes(ABORTED)) {
        setFault(board, `An effect after an abort: ${text} was pending, and did not end so`);
      }
    }, (error) => setFault(board, `${text} rejected in ${script.name}: ${error.stack}`))
      .then(() => pending.delete(call));
    return call;
  }

  tasks.time += 1000;
  stage.forget();
  try {
    subject = attach(script);
    for (let i = 0; i < script.calls.length; i++) {
      const call = script.calls[i];
      current = call.text;
      scheduler.beginCall(alone, i === 0);
      records[i * RECORD] = ++words[CLOCK];
      reportTo(scheduler);
      if (Object.hasOwn(EVENTS, call.method)) {
        await runMicrotasks();
        await EVENTS[call.method](stage, subject, pending);
        record(i, []);
        await runMicrotasks();
      } else if (call.isAsync) {
        const followed = follow(i, call, subject.start(call));
        if (call.awaited) await tasks.runUntil(scheduler, () => !pending.has(followed));
      } else {
        record(i, subject.perform(call));
      }
      if (!alone && scheduler.steps > maxSteps) {
        setFault(board, `Not wait-free: ${current} took ${scheduler.steps} steps of ${maxSteps}`);
      }
    }
    if (script.isAsync) await tasks.runUntil(scheduler, () => pending.size === 0);
  } catch (error) {
    if (error !== ABANDONED) setFault(board, `${current} threw in ${script.name}: ${error.stack}`);
  }
  reportTo(undefined);
  subject?.detach();

  // The library's state for this thread must be the same at the start of each schedule.
  mute(true);
  scheduler.endWaits();
  do if (script.isAsync) await runMicrotasks(); while (tasks.windDown(scheduler));
  mute(false);
}
