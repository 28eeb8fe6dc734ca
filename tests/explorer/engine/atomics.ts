/** Replaces this worker's `Atomics`, so that each atomic step reports to a scheduler. */

const STEPS = ["load", "store", "add", "sub", "and", "or", "xor", "exchange", "compareExchange"];

export const real = Object.fromEntries(
  [...STEPS, "wait", "notify"].map((name) => [name, Atomics[name]]),
);

let scheduler;

/** With no scheduler, atomics behave as usual. */
export function reportTo(next) {
  scheduler = next;
}

export function interceptAtomics() {
  for (const name of STEPS) {
    const step = real[name];
    Atomics[name] = (array, index, first, second) => {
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
    scheduler.park(array, index, timeout < Infinity);
    return "ok";
  };
  Atomics.notify = (array, index, count = Infinity) => {
    scheduler?.before();
    return scheduler?.wake(array, index, count) ?? 0;
  };
  // Where this is missing the library spins on loads of private memory, which are no steps.
  Atomics.pause = () => {};
}
