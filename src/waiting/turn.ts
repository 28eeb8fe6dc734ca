/**
 * Keeps a busy async loop from starving timers and I/O. Calls that succeed at once settle as
 * microtasks, which would never let the event loop turn. So a task is posted as a probe, and a turn
 * is *due* once that has waited for a slice of time. A call then yields first and acts afterwards.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync, waitAsyncFor } from "../runtime/host.ts";
import { tuning } from "./tuning.ts";

const SLICE_MS = 2;
/** No probe is posted this soon after a turn. */
const GRACE_MS = 1;
/** Ends a turn whose probe a test's fake timers have swallowed. */
const LOST_PROBE_MS = 10;

const [IDLE, PROBING, DUE] = [0, 1, 2];

let state = IDLE;
/** When the state last became `IDLE` or `PROBING`. */
let since: number | undefined;
let probes = 0;
let lastReading = 0;
let callsPerReading = 1;
let callsLeft = 1;
let callbacks: (() => void)[] = [];
/** Settles the calls whose outcome is fixed, but which wait for the turn. */
let late: (() => void)[] = [];
/** The promise of the last of those, if it has no value. Others share it, so that none pile up. */
let lastLate: Promise<undefined> | undefined;

function endTurn(probe: number): void {
  if (probe !== probes) return;
  const wasDue = state === DUE;
  probes++;
  state = IDLE;
  since = eventLoop.now();
  if (!wasDue) return;
  postProbe(since); // The loop is likely to go on.
  settleLate();
  const ready = callbacks;
  callbacks = [];
  for (const callback of ready) callback();
}

function postProbe(time: number): void {
  const probe = probes;
  since = time;
  if (eventLoop.afterTurn(() => endTurn(probe))) state = PROBING;
}

function readClock(): void {
  const time = eventLoop.now();
  callsPerReading = time - lastReading > GRACE_MS / 2
    ? 1
    : Math.min(2 * callsPerReading, tuning.callsPerReading);
  callsLeft = callsPerReading;
  lastReading = time;
  // A test's fake clock can go back.
  const elapsed = Math.abs(time - (since ??= time));
  if (state === IDLE && elapsed >= GRACE_MS) postProbe(time);
  else if (state === PROBING && elapsed >= SLICE_MS) {
    state = DUE;
    const probe = probes;
    if (hasWaitAsync()) waitAsyncFor(LOST_PROBE_MS).then(() => endTurn(probe));
  }
}

/** Says that the event loop has just been idle, which spares light traffic its probes. */
export function noteIdle(time: number): void {
  if (state === IDLE) since = time;
}

export function isTurnDue(): boolean {
  if (--callsLeft === 0) readClock();
  return state === DUE;
}

/**
 * For calls that had better not wait for a turn unless they are awaited in a loop. It takes them for
 * that if one comes when a turn is due, and another after microtasks have run.
 */
export class LoopDetector {
  /** The probes for whose turns it has seen a first call, and then microtasks. */
  #called = -1;
  #looping = -1;

  mustYield(): boolean {
    if (!isTurnDue()) return false;
    if (this.#called !== probes) {
      const probe = this.#called = probes;
      afterMicrotasks(() => this.#looping = probe);
    }
    return this.#looping === probes;
  }
}

/** A turn must be due. */
export function afterDueTurn(callback: () => void): void {
  callbacks.push(callback);
}

/** Call this before a call settles, so that it overtakes no older one. */
export function settleLate(): void {
  if (late.length === 0) return;
  const ready = late;
  late = [];
  lastLate = undefined;
  for (const settle of ready) settle();
}

export function resolved<R>(value: R): Promise<R> {
  settleLate();
  return Promise.resolve(value);
}

/** Settles a call after the turn, which must be due. */
export function afterOlderLate(settle: () => void): void {
  late.push(settle);
  lastLate = undefined;
}

/** For a call that nobody can cancel, and so nobody can be misled about. It may wait for a turn. */
export function resolvedLate<R>(value: R): Promise<R> {
  if (!isTurnDue()) return Promise.resolve(value);
  if (value === undefined && lastLate !== undefined) return lastLate as Promise<R>;
  const promise = new Promise<R>((resolve) => afterOlderLate(() => resolve(value)));
  if (value === undefined) lastLate = promise as Promise<undefined>;
  return promise;
}

/** The same for a call that has failed without an effect. */
export function rejectedLate(error: unknown): Promise<never> {
  if (!isTurnDue()) return Promise.reject(error);
  return new Promise((_, reject) => afterOlderLate(() => reject(error)));
}
