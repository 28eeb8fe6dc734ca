/**
 * One timer for all of a thread's parked async calls. It keeps the process alive for those that want
 * that, which `waitAsync` does not. It also makes them look again, in case a waker has died or
 * `waitAsync` is missing.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync } from "../runtime/host.ts";
import { MAX_PARK_MS } from "./condition.ts";
import { Timer } from "./timer.ts";

/** The longest pause between checks where `Atomics.waitAsync` is missing. */
const MAX_POLL_MS = 16;
/** Enough for a loop to get from one awaited call to its next. */
const LINGER_ROUNDS = 3;

export interface Owner {
  readonly keepsAlive: boolean;
}

export interface Parked {
  readonly owner: Owner;
  /** Tries the first call. Returns whether that settled any. */
  attempt(): boolean;
  /** The same, and makes sure of the next wake-up. True means that no wake-up could have come. */
  poll(): boolean;
  /** Stops listening until the event loop next turns. */
  suspend(): void;
}

export const parked: Set<Parked> = new Set();

const timer = new Timer(pollAll);
let periodMs = MAX_PARK_MS;
let releasing = false;
/** The parked lists that keep the process alive, and whether the timer does. */
const keeping = new Set<Parked>();
let timerKeeps = false;
let startedAt = 0;

/** A change of `keeping` replaces the timer, and must not put off the check. */
function startTimer(): void {
  const keeps = keeping.size > 0;
  let ms = periodMs;
  if (!timer.running) startedAt = eventLoop.now();
  else if (timerKeeps !== keeps) {
    timer.stop();
    const time = eventLoop.now();
    if (time < startedAt + ms) ms = Math.min(ms, startedAt + ms - time);
    else {
      startedAt = time;
      afterMicrotasks(pollAll);
    }
  }
  timer.start(ms, timerKeeps = keeps);
}

function pollAll(): void {
  let missed = false;
  for (const list of [...parked]) missed = list.poll() || missed;
  periodMs = missed ? 1 : Math.min(2 * periodMs, hasWaitAsync() ? MAX_PARK_MS : MAX_POLL_MS);
  if (parked.size > 0) startTimer();
}

function release(): void {
  releasing = false;
  if (parked.size === 0) timer.stop();
  else startTimer();
}

export function addParked(list: Parked): void {
  if (!hasWaitAsync() && !parked.has(list) && periodMs > 1) {
    periodMs = 1;
    timer.stop();
  }
  parked.add(list);
  if (list.owner.keepsAlive) keeping.add(list);
  startTimer();
}

export function removeParked(list: Parked): void {
  keeping.delete(list);
  if (!parked.delete(list) || keeping.size > 0 || releasing) return;
  releasing = true;
  afterMicrotasks(release, LINGER_ROUNDS);
}

/** Call it when an owner's `keepsAlive` has changed. */
export function reviewOwner(owner: Owner): void {
  for (const list of parked) {
    if (list.owner !== owner) continue;
    keeping.delete(list);
    addParked(list);
  }
}

/** For a thread that is about to block, and so could not answer a wake-up. */
export function suspendParked(): void {
  if (parked.size > 0) { for (const list of parked) list.suspend(); }
}
