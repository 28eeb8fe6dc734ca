/**
 * What the explorer's threads share: whose turn it is, the plan of a schedule, and its trace. Only
 * the thread whose turn it is touches the board, so plain reads and writes are enough.
 */

export const MAX_THREADS = 3;
/** A schedule with more scheduling points than this counts as one that never ends. */
export const MAX_POINTS = 30_000;
export const NOBODY = -1;
/** Kept for each call: `{ called, returned, number of results, results… }`. */
export const RECORD = 8;
export const MAX_CALLS = 256;
/** Pending `waitAsync` calls of one thread. */
export const MAX_WAITS = 8;

export const [RUNNABLE, PARKED, FROZEN, DONE] = [0, 1, 2, 3];

/** Indices into `words`. */
export const [POINTS, CLOCK, FAULT_LENGTH, TIMEOUTS, FROZE] = [0, 1, 2, 3, 4];
export const [FINE, VICTIM, FREEZE_AT] = [5, 6, 7];

const PARTS = {
  words: 8,
  /** The only part that is accessed atomically. */
  turns: MAX_THREADS,
  states: MAX_THREADS,
  parkedOn: MAX_THREADS,
  /** The kind of timer that may end its park, and whether that has. */
  timers: MAX_THREADS,
  timedOut: MAX_THREADS,
  waits: MAX_THREADS * MAX_WAITS,
  /** For each point: the thread to run or `NOBODY`, those that could run, and the one that did. */
  wishes: MAX_POINTS,
  enabled: MAX_POINTS,
  chosen: MAX_POINTS,
  records: MAX_THREADS * MAX_CALLS * RECORD,
  fault: 2000,
};

export function createBoard() {
  return new SharedArrayBuffer(4 * Object.values(PARTS).reduce((sum, length) => sum + length));
}

export function openBoard(buffer) {
  const whole = new Int32Array(buffer);
  let end = 0;
  return Object.fromEntries(
    Object.entries(PARTS).map(([name, length]) => [name, whole.subarray(end, end += length)]),
  );
}

/** The first fault of a schedule stands. */
export function setFault({ words, fault }, text) {
  if (words[FAULT_LENGTH] > 0) return;
  words[FAULT_LENGTH] = Math.min(text.length, fault.length);
  for (let i = 0; i < words[FAULT_LENGTH]; i++) fault[i] = text.charCodeAt(i);
}

export function getFault({ words, fault }) {
  if (words[FAULT_LENGTH] === 0) return undefined;
  return String.fromCharCode(...fault.subarray(0, words[FAULT_LENGTH]));
}
