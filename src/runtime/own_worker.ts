/** This thread as a worker: its parent, and its own end. */

import { type MessageEnd, withNodeThreads } from "./ports.ts";

const HEAP_CHECK_MS = 250;

interface Globals {
  WorkerGlobalScope?: unknown;
  Deno?: { exit(code?: number): void };
  close?(): void;
  process?: {
    on?(type: "exit", listener: (code: number) => void): void;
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

/** Calls back as this thread ends itself, or dies of an error anywhere but in a Web Worker. It may do so twice. */
export function onOwnExit(callback: (code: number | undefined) => void): void {
  globals.process?.on?.("exit", callback);
  callFirst(globals, "close", () => callback(undefined));
  callFirst(globals.Deno, "exit", callback);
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
