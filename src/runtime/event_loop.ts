/**
 * Clocks, timers and turns of the event loop. Any of them may be missing, as in an AudioWorklet, or
 * faked by a test runner. What the library does for itself keeps to the real ones. Only the timeout
 * of an async call follows the fakes.
 */

import { hasWaitAsync, waitAsyncFor } from "./host.ts";

type Callback = () => void;
export type Cancel = () => void;

export interface TimerHandle {
  stop(): void;
  /** Says whether the timer keeps the process alive. */
  keepAlive(keepsAlive: boolean): void;
}

interface Timers {
  setTimeout?(callback: Callback, ms: number): unknown;
  clearTimeout?(timer: unknown): void;
}

interface Globals extends Timers {
  setImmediate?(callback: Callback): unknown;
  Deno?: Partial<Record<"refTimer" | "unrefTimer", (timer: number) => void>>;
  MessageChannel?: typeof MessageChannel;
  performance?: { now(): number; timeOrigin?: number };
}

const globals = globalThis as Globals;

/** The fake timers of Jest, Vitest and Sinon have a `clock`. */
function unlessFake<F>(fn: F | undefined): F | undefined {
  return typeof fn === "function" && !("clock" in fn) ? fn : undefined;
}

/** It calls no getter: Deno's load its timers, which would add 10 ms to the start of each worker. */
function atImport<K extends keyof Globals>(name: K): Globals[K] {
  return unlessFake(Object.getOwnPropertyDescriptor(globalThis, name)?.value);
}

const clock = globals.performance ?? Date;
const realNow = clock.now.bind(clock);
const realImmediate = atImport("setImmediate");
const realTimers: Timers | undefined = atImport("setTimeout") &&
  { setTimeout: atImport("setTimeout"), clearTimeout: atImport("clearTimeout") };
const settled = Promise.resolve();

function startTimer(
  { setTimeout, clearTimeout }: Timers,
  ms: number,
  callback: Callback,
  keepsAlive: boolean = true,
): TimerHandle {
  const timer = setTimeout?.(callback, ms);
  const keepAlive = (keeps: boolean): void => {
    if (typeof timer === "number") globals.Deno?.[keeps ? "refTimer" : "unrefTimer"]?.(timer);
    else (timer as Partial<Record<string, Callback>> | undefined)?.[keeps ? "ref" : "unref"]?.();
  };
  if (!keepsAlive) keepAlive(false);
  return { stop: () => clearTimeout?.(timer), keepAlive };
}

function postToPort(callback: Callback): void {
  const { port1, port2 } = new globals.MessageChannel!();
  const heard = (): void => {
    port1.close();
    callback();
  };
  // On Node, the first listener of the web's kind loads an HTTP client for its MessageEvent.
  if ("once" in port1 && typeof port1.once === "function") port1.once("message", heard);
  else port1.onmessage = heard;
  port2.postMessage(null);
}

/** Calls back after the microtasks that are queued now, and `rounds - 1` generations of theirs. */
export function afterMicrotasks(callback: Callback, rounds: number = 1): void {
  settled.then(rounds === 1 ? callback : () => afterMicrotasks(callback, rounds - 1));
}

/** One object, so that the explorer can put its own clock and task queue in its place. */
export const eventLoop = {
  /** Milliseconds from an arbitrary start, on the clock that the program sees. */
  now: (): number => (globals.performance ?? Date).now(),

  /** The same on the clock that there was at import. */
  realNow,

  /** When that clock began, in milliseconds from a moment that all threads share. */
  realOrigin: (globals.performance?.timeOrigin ?? 0) % (2 ** 32 / 1000),

  /** The `setTimeout` behind `startTimer`. Where the real one was not at hand at import, it can change. */
  timerSource: (): unknown => (realTimers ?? globals).setTimeout,

  hasTimers: (): boolean => typeof eventLoop.timerSource() === "function",

  /** Whether the program's timers have been replaced since the import. */
  hasFakeTimers: (): boolean =>
    globals.setTimeout !== (realTimers?.setTimeout ?? unlessFake(globals.setTimeout)),

  /** A timer of the library's own. By default it keeps the process alive. Without timers it does nothing. */
  startTimer: (ms: number, callback: Callback, keepsAlive?: boolean): TimerHandle =>
    startTimer(realTimers ?? globals, ms, callback, keepsAlive),

  /** A timer like the program's. It leaves keeping the process alive to the call that it is for. */
  startTimeout: (ms: number, callback: Callback): TimerHandle =>
    startTimer(globals, ms, callback, false),

  /** Calls back after `ms`, even if every timer is fake. It may call back twice. */
  afterRealTime(ms: number, callback: Callback): void {
    eventLoop.startTimer(ms, callback);
    if (hasWaitAsync()) waitAsyncFor(ms).then(callback);
  },

  /** Calls back in a later task, without the delay that timers add. Returns false if it cannot. */
  afterTurn(callback: Callback): boolean {
    const setImmediate = realImmediate ?? unlessFake(globals.setImmediate);
    if (setImmediate !== undefined) setImmediate(callback);
    else if (typeof globals.MessageChannel === "function") postToPort(callback);
    else if (eventLoop.hasTimers()) eventLoop.startTimer(0, callback);
    else return false;
    return true;
  },
};
