/** The options of calls that wait. */

import { checkOptions, describe } from "../checks.ts";
import { eventLoop } from "../runtime/event_loop.ts";
import { canBlock } from "../runtime/host.ts";

/** Options of a call that blocks its thread. */
export interface BlockingOptions {
  /** Milliseconds to wait before throwing an error named `"TimeoutError"`. Default: no limit. */
  timeout?: number;
}

/** Options of an async call. */
export interface WaitOptions extends BlockingOptions {
  /** Ends the wait, and rejects the call with `signal.reason`. A pending call has had no effect. */
  signal?: AbortSignal;
}

const BLOCKING_KEYS = ["timeout"];
export const WAIT_KEYS = ["timeout", "signal"];

/** When a timeout begins, for a call that may take long to reach its wait, as a large batch does. */
export function startOf(options: WaitOptions | undefined): number | undefined {
  return options?.timeout === undefined ? undefined : eventLoop.now();
}

/** The same for a blocking call, which keeps real time. */
export function realStartOf(options: BlockingOptions | undefined): number | undefined {
  return options?.timeout === undefined ? undefined : eventLoop.realNow();
}

export function checkMilliseconds(action: string, name: string, ms: unknown): void {
  if (ms === undefined || typeof ms === "number" && ms >= 0) return;
  throw new (typeof ms === "number" ? RangeError : TypeError)(
    `Cannot ${action}: ${name} must be 0 or more milliseconds, got ${describe(ms)}`,
  );
}

/** Checks that the options of `name` are among `keys`, and their `timeout`. */
export function checkTimeout(
  name: string,
  options: BlockingOptions | undefined,
  keys: string[] = BLOCKING_KEYS,
): void {
  if (options === undefined) return;
  checkOptions(name, options, keys);
  checkMilliseconds(name, "timeout", options.timeout);
}

/** The same for an async call, and its `signal`. */
export function checkWaitOptions(
  name: string,
  options: WaitOptions,
  keys: string[] = WAIT_KEYS,
): void {
  checkTimeout(name, options, keys);
  const { signal } = options;
  if (signal === undefined) return;
  if (typeof signal?.addEventListener !== "function" || typeof signal.aborted !== "boolean") {
    throw new TypeError(`Cannot ${name}: signal must be an AbortSignal, got ${describe(signal)}`);
  }
}

/** Checks the options of the async call `name`. Throws the signal's reason if it has aborted. */
export function checkWait(name: string, options: WaitOptions | undefined, keys?: string[]): void {
  if (options === undefined) return;
  checkWaitOptions(name, options, keys);
  if (options.signal?.aborted) throw options.signal.reason;
}

/** Checks that this thread may block, and the options of the blocking twin of `name`. */
export function checkBlocking(
  name: string,
  options: BlockingOptions | undefined,
  keys: string[] = BLOCKING_KEYS,
): void {
  if (!canBlock) {
    throw new TypeError(
      `Cannot block this thread: on a page's main thread use the async form, \`${name}\`, and in ` +
        "an AudioWorklet a try form",
    );
  }
  checkTimeout(name, options, keys);
}

export function timeoutError(action: string, timeout: number): Error {
  const error = new Error(`Cannot ${action}: timed out after ${timeout} ms`);
  error.name = "TimeoutError";
  return error;
}
