/** Replaces this worker's `Atomics`, so that each atomic step reports to a scheduler. */

import { SHORT_BLOCK_MS } from "../../../src/waiting/spin.ts";
import { noteStep, timerOf } from "./task_queue.ts";

const STEPS = ["load", "store", "add", "sub", "and", "or", "xor", "exchange", "compareExchange"];

export const real = Object.fromEntries(
  [...STEPS, "wait", "notify"].map((name) => [name, Atomics[name]]),
);

let scheduler;
let muted = false;

/** With no scheduler, atomics behave as usual. */
export function reportTo(next) {
  scheduler = next;
}

/** While muted, atomics read but do not write. */
export function mute(on) {
  muted = on;
}

export function interceptAtomics() {
  for (const name of STEPS) {
    const step = real[name];
    Atomics[name] = (array, index, first, second) => {
      if (muted) return array[index];
      noteStep();
      scheduler?.before();
      const result = step(array, index, first, second);
      scheduler?.after();
      return result;
    };
  }
  Atomics.wait = (array, index, value, timeout = Infinity) => {
    if (scheduler === undefined) return real.wait(array, index, value, timeout);
    scheduler.before();
    if (array[index] !== value) return "not-equal";
    // A short block of an async call ends by itself, whether or not a thread is frozen.
    const woken = timeout === SHORT_BLOCK_MS
      ? scheduler.parkShortly(array, index)
      : scheduler.park(array, index, timerOf(timeout));
    return woken ? "ok" : "timed-out";
  };
  Atomics.waitAsync = (array, index, value, timeout) => {
    // The library's only timed one stands in for a timer that may be fake.
    if (scheduler === undefined || timeout !== undefined) return { value: new Promise(() => {}) };
    scheduler.before();
    if (array[index] !== value) return { value: "not-equal" };
    return { value: new Promise((resolve) => scheduler.listen(array, index, resolve)) };
  };
  Atomics.notify = (array, index, count = Infinity) => {
    scheduler?.before();
    return scheduler?.wake(array, index, count) ?? 0;
  };
  // Where this is missing the library spins on loads of private memory, which are no steps.
  Atomics.pause = () => {};
}
