/** The forms of a call that a pool and a session share, and the checks of their arguments. */

import { describe } from "../../checks.ts";
import { checkWait } from "../../waiting/options.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { IMPLICIT_NAMES } from "../protocol/functions.ts";
import { STREAM } from "../protocol/messages.ts";
import { mark, unmark, unmarkWithin } from "../protocol/transfers.ts";
import { Call, type StreamCall } from "./call.ts";
import type { Core, Route } from "./core.ts";
import {
  CALL_KEYS,
  type CallOptions,
  checkCallOptions,
  RUN_KEYS,
  type RunOptions,
  SESSION_CALL_KEYS,
  SESSION_RUN_KEYS,
} from "./options.ts";
import { ItemStream } from "./stream.ts";

export function checkArguments(action: string, args: unknown): readonly unknown[] {
  if (args === undefined) return [];
  if (Array.isArray(args)) return args;
  throw new TypeError(`Cannot ${action}: args must be an array, got ${describe(args)}`);
}

export function checkCall(action: string, options: CallOptions | undefined, keys: string[]): void {
  checkWait(action, options, keys);
  checkCallOptions(action, options);
}

/** Returns what `attempt` does. If it throws, nothing in `args` is to be moved any more. */
export function unlessRefused<R>(args: unknown, attempt: () => R): R {
  try {
    return attempt();
  } catch (error) {
    unmarkWithin(args);
    throw error;
  }
}

/** Each function is made when it is first asked for, and is a plain property from then on. */
export function callsOf(core: Core, route?: Route): object {
  const maker = new Proxy({}, {
    get(_, name, calls): unknown {
      if (typeof name !== "string" || IMPLICIT_NAMES.includes(name)) return undefined;
      const task = core.keyOf(name);
      const value = (...args: unknown[]): Promise<unknown> => core.call(task, args, route);
      if (task.number >= 0) Reflect.defineProperty(calls, name, { value });
      return value;
    },
  });
  return Object.create(maker);
}

export function run(
  core: Core,
  name: string,
  args: unknown,
  options: RunOptions | undefined,
  route?: Route,
): Promise<unknown> {
  let marked: readonly object[] | undefined;
  try {
    const task = core.keyOf(name);
    const action = `call ${name}`;
    checkCall(action, options, route === undefined ? RUN_KEYS : SESSION_RUN_KEYS);
    const transfer = options?.transfer;
    if (transfer !== undefined) mark(action, transfer);
    marked = transfer;
    const call = new Call(name, task.number, 0);
    const promise = call.promise();
    core.accept(call, checkArguments(action, args), options, route);
    return promise;
  } catch (error) {
    unmarkWithin(args);
    return yieldBudget.rejectedLate(error);
  } finally {
    if (marked !== undefined) unmark(marked);
  }
}

export function stream<T>(
  core: Core,
  name: string,
  args: unknown,
  options: CallOptions | undefined,
  route?: Route,
): AsyncIterableIterator<T> {
  const task = unlessRefused(args, () => core.keyOf(name));
  const action = `stream ${name}`;
  const list = unlessRefused(args, () => checkArguments(action, args));
  return new ItemStream(core, list, (list, outcome) =>
    unlessRefused(list, () => {
      checkCall(action, options, route === undefined ? CALL_KEYS : SESSION_CALL_KEYS);
      return core.start(task, list, STREAM, options, outcome, route) as StreamCall;
    }));
}
