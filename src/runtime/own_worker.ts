/** This thread as a worker: its parent, and its own end. */

import { afterMicrotasks, eventLoop } from "./event_loop.ts";
import { type MessageEnd, withNodeThreads } from "./ports.ts";
import type { Ending } from "./worker_events.ts";

const HEAP_CHECK_MS = 250;

interface Globals {
  WorkerGlobalScope?: unknown;
  Bun?: unknown;
  Deno?: { exit(code?: number): void };
  close?(): void;
  process?: {
    on?(type: string, listener: (argument: unknown) => void): void;
    _exiting?: boolean;
    listeners?(type: string): unknown[];
    getBuiltinModule?(name: "node:v8"): { getHeapStatistics(): { heap_size_limit: number } };
  };
}

const globals = globalThis as Globals;

/** False in Node's kind of worker, and in any of Bun's, whose parents hear of an exit. */
export const isWebWorker: boolean = globals.WorkerGlobalScope !== undefined;

/** Calls back with the connection to the parent, if there is one. */
export function withParent(use: (parent: MessageEnd | undefined) => void): void {
  if (isWebWorker) use(globalThis as unknown as MessageEnd);
  else withNodeThreads((threads) => use(threads?.parentPort ?? undefined));
}

function callFirst<K extends string>(
  owner: Partial<Record<K, (code?: number) => void>> | undefined,
  key: K,
  first: (code?: number) => void,
): void {
  const original = owner?.[key];
  if (original === undefined) return;
  Reflect.set(owner!, key, (code?: number) => {
    first(code);
    original.call(owner, code);
  });
}

/**
 * Calls back as this thread ends itself, or dies of an error. It may do so more than once. An error
 * that the program handles, in whichever way, is no death: so only the exit that follows counts. A
 * Web Worker has no such exit, and a later listener may yet handle the error. `onSurvival` hears of that.
 */
export function onOwnEnd(callback: (ending: Ending) => void, onSurvival: () => void): void {
  const { process, Deno } = globals;
  let crash: Ending | undefined;
  const exited = (code: unknown): void => callback(crash ?? { how: "exited", code });
  const threw = (error: unknown): void => {
    crash = { how: "crashed", error };
    eventLoop.afterTurn(() => crash = undefined);
  };
  process?.on?.("exit", exited);
  process?.on?.("uncaughtExceptionMonitor", threw);
  callFirst(globals, "close", () => exited(undefined));
  callFirst(Deno, "exit", exited);
  if (!isWebWorker) return;
  // A browser's worker survives an unhandled rejection, and its parent does not hear of it.
  for (const type of Deno === undefined ? ["error"] : ["error", "unhandledrejection"]) {
    addEventListener(type, (event) => {
      const { error, reason } = event as { error?: unknown; reason?: unknown };
      if (event.defaultPrevented) return;
      callback({ how: "crashed", error: error ?? reason });
      const withdraw = (): void => void (event.defaultPrevented && onSurvival());
      afterMicrotasks(withdraw);
      eventLoop.afterTurn(withdraw);
    });
  }
}

/**
 * On Bun, calls back as the last code of a thread that ends without an error, if it can tell. Its parent
 * hears of the exit only when the compiler has done all that it had queued, which takes tens of milliseconds.
 */
export function onLastCode(callback: () => void): void {
  const { Bun, process } = globals;
  const listener = (code: unknown): void => {
    const isLast = process!.listeners!("exit").at(-1) === listener;
    // A program can emit the event too.
    if (code === 0 && isLast && process!._exiting) callback();
  };
  if (Bun !== undefined) process!.on!("exit", listener);
}

/**
 * When a Deno worker reaches its `resourceLimits` in a microtask, that code just stops, and no event
 * says so. All that shows is that the limit has been raised.
 */
export function onUnreportedOutOfMemory(callback: () => void): void {
  if (globals.Deno === undefined) return;
  withNodeThreads((threads) => {
    if (threads?.resourceLimits?.maxOldGenerationSizeMb === undefined) return;
    const v8 = globals.process!.getBuiltinModule!("node:v8");
    const limit = v8.getHeapStatistics().heap_size_limit;
    const timer = setInterval(() => {
      if (v8.getHeapStatistics().heap_size_limit === limit) return;
      clearInterval(timer);
      callback();
    }, HEAP_CHECK_MS);
  });
}
