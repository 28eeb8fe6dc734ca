/** Hears of a worker's end, through whichever events its runtime offers. */

import { describe } from "../checks.ts";

/** A Web Worker, or a `Worker` from `node:worker_threads`. */
export type WorkerLike =
  | {
    addEventListener(type: string, listener: (event: Event) => void): void;
    removeEventListener(type: string, listener: (event: Event) => void): void;
  }
  | {
    on(type: string, listener: (argument: unknown) => void): unknown;
    off(type: string, listener: (argument: unknown) => void): unknown;
  };

/** `error` is what the host gives: an error, or an event. */
export type Ending = { how: "crashed"; error: unknown } | { how: "exited"; code: unknown };

/** It never throws, whatever the worker has. */
export function messageOf(error: unknown): string {
  try {
    const message = (error as { message?: unknown } | null)?.message;
    return typeof message === "string" ? message : describe(error);
  } catch {
    return "an error that cannot be read";
  }
}

/** A browser says no more than this about a file that is missing, refused or malformed. */
function isBareEvent(error: unknown): boolean {
  try {
    const { type, message } = Object(error);
    return type === "error" && !message;
  } catch {
    return false;
  }
}

/** Vite builds a worker only where it sees `new Worker`. A URL alone works until the page is built. */
const NOT_LOADED = "could not load its file or an import; see the console. " +
  "With a bundler, a pool needs the function form: " +
  'worker: () => new Worker(new URL("./tasks.ts", import.meta.url), { type: "module" })';

/** Completes "worker …". */
export function describeEnding(ending: Ending): string {
  if (ending.how === "crashed") {
    return isBareEvent(ending.error) ? NOT_LOADED : `crashed: ${messageOf(ending.error)}`;
  }
  return typeof ending.code === "number" ? `exited with code ${ending.code}` : "exited";
}

/** Calls `onEnd` when `worker` crashes or exits. Returns a way to stop listening. */
export function watchEnding(worker: WorkerLike, onEnd: (ending: Ending) => void): () => void {
  const onExit = (code: unknown): void => onEnd({ how: "exited", code });
  const onError = (error: unknown): void => onEnd({ how: "crashed", error });
  if (typeof worker === "object" && worker !== null) {
    // A worker that has already stopped sends no further event. Deno shows that by its name alone.
    const { threadId, threadName } = worker as { threadId?: unknown; threadName?: unknown };
    if (threadId === -1 || threadName === null && "Deno" in globalThis) onExit(undefined);
    if ("on" in worker) {
      worker.on("error", onError);
      worker.on("exit", onExit);
      return () => {
        worker.off("error", onError);
        worker.off("exit", onExit);
      };
    }
    if ("addEventListener" in worker) {
      const onErrorEvent = (event: Event): void => {
        event.preventDefault(); // Deno would otherwise end the parent too.
        onError(event);
      };
      const onClose = (event: Event): void => onExit((event as { code?: unknown }).code);
      worker.addEventListener("error", onErrorEvent);
      worker.addEventListener("close", onClose); // Bun alone has this event.
      return () => {
        worker.removeEventListener("error", onErrorEvent);
        worker.removeEventListener("close", onClose);
      };
    }
  }
  throw new TypeError(`Cannot tie: expected a Worker, got ${describe(worker)}`);
}
