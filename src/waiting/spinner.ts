/**
 * Spins for a thread's async calls, as a chain of microtasks with a short pause in each. The thread's
 * other microtasks thus run between its rounds, and its tasks when a turn is due.
 */

import { afterMicrotasks } from "../runtime/event_loop.ts";
import { spin } from "../runtime/host.ts";
import type { Backoff } from "./backoff.ts";
import { parked } from "./backstop.ts";
import { afterDueTurn, isTurnDue } from "./turn.ts";

/** More parked lists than this would take longer to look at than their wake-ups take. */
const MAX_PARKED = 8;
/** The first rounds have no pause: they only let a caller get to its next call. */
const FREE_ROUNDS = 4;
/** In ticks: the longest pause in a round, and what a round takes without one. */
const MAX_PAUSE = 16;
const ROUND_TICKS = 3;

export interface Spinning {
  readonly backoff: Backoff;
  readonly spinning: boolean;
  /** Returns whether it has got anywhere. */
  attempt(): boolean;
  park(): void;
}

/** Those that have stopped spinning drop out at the next round. */
const lists: Spinning[] = [];
let running = false;
let rounds = 0;
let ticksToAttempt = 0;

export function addSpinning(list: Spinning): void {
  if (!lists.includes(list)) lists.push(list);
  rounds = 0;
  if (running) return;
  running = true;
  afterMicrotasks(round);
}

/** Returns whether a call has settled. */
function attemptAll(): boolean {
  let settled = false;
  for (let i = 0; i < lists.length; i++) settled = lists[i].attempt() || settled;
  if (parked.size > 0 && parked.size <= MAX_PARKED) {
    for (const list of parked) settled = list.attempt() || settled;
  }
  return settled;
}

/** Drops the lists that spin no longer, and returns the shortest gap that the others want. */
function prune(): number {
  let gap = Infinity;
  let kept = 0;
  for (let i = 0; i < lists.length; i++) {
    if (!lists[i].spinning) continue;
    gap = Math.min(gap, lists[i].backoff.gap);
    lists[kept++] = lists[i];
  }
  while (lists.length > kept) lists.pop();
  return gap;
}

function round(): void {
  const gap = prune();
  if (gap === Infinity) return void (running = false);
  if (rounds++ < FREE_ROUNDS) {
    ticksToAttempt = 0;
  } else if (ticksToAttempt > 0) {
    const pause = Math.min(ticksToAttempt, MAX_PAUSE);
    spin(pause);
    ticksToAttempt -= pause + ROUND_TICKS;
  }
  if (rounds >= FREE_ROUNDS && ticksToAttempt <= 0) {
    if (isTurnDue()) return afterDueTurn(round);
    if (attemptAll()) rounds = 0;
    ticksToAttempt = gap;
    for (let i = 0; i < lists.length; i++) {
      if (lists[i].spinning && !lists[i].backoff.spend(gap + ROUND_TICKS)) lists[i].park();
    }
  }
  afterMicrotasks(round);
}
