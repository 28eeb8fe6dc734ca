/**
 * Keeps a busy async loop from starving timers and I/O. Calls that succeed at once settle as
 * microtasks, which would never let the event loop turn. So every few milliseconds this thread's
 * calls still take effect at once, but settle only after a turn, and in order.
 */

import { afterTurn, now } from "../runtime/host.ts";

const SLICE_MS = 4;
/** Reading the clock costs as much as a call, so quick calls share a reading. */
const MAX_CALLS_PER_READING = 8;

let turn: Promise<void> | undefined;
let sliceEnd = 0;
let lastReading = 0;
let callsPerReading = 1;
let callsLeft = 1;

function readClock(): void {
  const time = now();
  callsPerReading = time - lastReading > 1
    ? 1
    : Math.min(2 * callsPerReading, MAX_CALLS_PER_READING);
  callsLeft = callsPerReading;
  lastReading = time;
  // A clock that has gone back, as a test's fake one does, ends the slice too.
  if (time < sliceEnd && time >= sliceEnd - SLICE_MS || turn !== undefined) return;
  turn = new Promise((resolve) =>
    afterTurn(() => {
      turn = undefined;
      sliceEnd = now() + SLICE_MS;
      resolve();
    })
  );
}

/** What a finished call must wait for before it settles, if anything. */
export function dueTurn(): Promise<void> | undefined {
  if (--callsLeft === 0) readClock();
  return turn;
}

function after<R>(due: Promise<void>, value: R): Promise<R> {
  return due.then(() => value);
}

export function resolved<R>(value: R): Promise<R> {
  const due = dueTurn();
  return due === undefined ? Promise.resolve(value) : after(due, value);
}

export function rejected(error: unknown): Promise<never> {
  return dueTurn()?.then(() => {
    throw error;
  }) ?? Promise.reject(error);
}
