/** What ends an async call early: its timeout and its signal. */

import { type Cancel, eventLoop, type TimerHandle } from "../runtime/event_loop.ts";
import { timeoutError, type WaitOptions } from "./options.ts";

/** The longest delay that timers take. */
export const MAX_TIMER_MS = 2 ** 31 - 1;
/** A real timer fires less than this early. */
const EARLY_MS = 2;

/** Calls back `timeout` after `started`, by default now. It follows the program's timers, fake ones too. */
export function startTimeout(timeout: number, callback: () => void, started?: number): Cancel {
  if (timeout === Infinity) return () => {};
  const time = eventLoop.now();
  const spent = time - (started ?? time);
  const deadline = time - spent + timeout;
  let timer: TimerHandle;

  /** The timer decides, so that a fake one can. The clock only mends a real one that was early. */
  function expireAfter(ms: number, retries: number = 4): void {
    timer = eventLoop.startTimeout(Math.min(ms, MAX_TIMER_MS), () => {
      const early = deadline - eventLoop.now();
      if (ms > MAX_TIMER_MS) expireAfter(ms - MAX_TIMER_MS);
      else if (early > 0 && early < EARLY_MS && retries > 0 && !eventLoop.hasFakeTimers()) {
        expireAfter(Math.ceil(early), retries - 1);
      } else callback();
    });
  }

  expireAfter(Math.max(0, Math.ceil(timeout - Math.floor(spent))));
  return () => timer.stop();
}

/** One listener for each `AbortSignal`, however many calls wait on it: Node warns beyond ten. */
interface Watchers {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

const watched = new WeakMap<AbortSignal, Watchers>();

/** Calls back when `signal` aborts. Returns a way to stop listening. */
export function onAbort(signal: AbortSignal, callback: () => void): Cancel {
  let watchers = watched.get(signal);
  if (watchers === undefined) {
    const callbacks = new Set<() => void>();
    watchers = { callbacks, listener: () => callbacks.forEach((each) => each()) };
    watched.set(signal, watchers);
  }
  const { callbacks, listener } = watchers;
  if (callbacks.size === 0) signal.addEventListener("abort", listener);
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) {
      signal.removeEventListener("abort", listener);
    }
  };
}

/** Calls back with the reason, once, when a call's timeout or its signal ends it. */
export function onDeadline(
  action: string,
  { timeout = Infinity, signal }: WaitOptions,
  callback: (reason: unknown) => void,
): Cancel {
  const end = (reason: unknown): void => (cancel(), callback(reason));
  const stopTimer = startTimeout(timeout, () => end(timeoutError(action, timeout)));
  const stopListening = signal && onAbort(signal, () => end(signal.reason));
  const cancel = (): void => (stopTimer(), stopListening?.());
  return cancel;
}
