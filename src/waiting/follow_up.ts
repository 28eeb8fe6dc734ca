/**
 * A thread that has woken one of several waiters looks again a little later, since that one may be
 * busy with other work. It does so from a timer, or from a blocking call if it is in one.
 */

import { eventLoop } from "../runtime/event_loop.ts";
import { Timer } from "./timer.ts";

export const FOLLOW_UP_MS = 4;
/** A thread that neither blocks nor runs its timers would otherwise keep every channel in memory. */
const MAX_PENDING = 64;

interface Rescuable {
  rescue(): void;
}

/** Each is true if its wake-up came after the present round began, and so has had too little time. */
const pending = new Map<Rescuable, boolean>();
const timer = new Timer(() => {
  endRound();
  if (pending.size > 0) timer.start(FOLLOW_UP_MS);
});
let roundEnd = 0;

function endRound(): void {
  roundEnd = eventLoop.realNow() + FOLLOW_UP_MS;
  for (const [condition, recent] of pending) {
    if (recent) pending.set(condition, false);
    else if (pending.delete(condition)) condition.rescue();
  }
}

export function followUp(condition: Rescuable): void {
  if (pending.size === 0) roundEnd = eventLoop.realNow() + FOLLOW_UP_MS;
  // The oldest is dropped unseen: a look at it here would be in the middle of a send or a receive.
  if (pending.set(condition, timer.running).size > MAX_PENDING) {
    pending.delete(pending.keys().next().value!);
  }
  timer.start(FOLLOW_UP_MS);
}

export function isFollowedUp(condition: Rescuable): boolean {
  return pending.size > 0 && pending.has(condition);
}

/** For when nobody is left to rescue, so that the timer outlives no call that it is for. */
export function endFollowUp(condition: Rescuable): void {
  if (pending.delete(condition) && pending.size === 0) timer.stop();
}

/** How long a blocking call may park, if it wants to for `ms`. */
export function limitPark(ms: number): number {
  return pending.size === 0 ? ms : Math.min(ms, FOLLOW_UP_MS);
}

export function afterPark(timedOut: boolean): void {
  if (pending.size > 0 && (timedOut || eventLoop.realNow() >= roundEnd)) endRound();
}
