/** The options of a pool and of its calls. */

import {
  checkChoice,
  checkFunction,
  checkInteger,
  checkObject,
  checkOptions,
  describe,
} from "../../checks.ts";
import { MAX_MESSAGE_BYTES } from "../../codecs/codec.ts";
import { TABLE_BYTES } from "../../codecs/value/dictionary.ts";
import { type SharedHeap, stateOf } from "../../heap/shared_heap.ts";
import { MAX_OWNERS } from "../../memory/owners.ts";
import type { PoolWorker, WorkerSource } from "../../runtime/spawn.ts";
import { countCores, isWorker } from "../../runtime/spawn.ts";
import {
  type BlockingOptions,
  checkMilliseconds,
  type WaitOptions,
} from "../../waiting/options.ts";
import { HIGH, LOW, NORMAL, type Sizes } from "../protocol/memory.ts";

/** The bounds of a pool that grows under load, and shrinks again. */
export interface PoolSize {
  /** The workers that are always there. Default 0. */
  min?: number;
  /** The most workers. Default: the cores less one, and at least `min` and 1. */
  max?: number;
  /** Milliseconds after which a worker beyond `min` that was not needed is closed. Default 10,000. */
  idleTimeout?: number;
}

/** What `onSettled` hears of a call. */
export interface CallReport {
  /** The task's. */
  name: string;
  /** Milliseconds from the call until its task began, or until it settled if that never did. */
  waitMs: number;
  /** Milliseconds from then until the task ended or the call settled. 0 if it never began. */
  runMs: number;
  /** Whether the call has rejected. One whose loop was left has not. */
  failed: boolean;
  /** What it has rejected with. */
  error: unknown;
}

/**
 * Options of {@linkcode WorkerPool.create}. `Host` and `Context` are what the tasks expect, if they say
 * so in the type of their `this`.
 */
export interface PoolOptions<Host = object, Context = unknown> {
  /** The absolute URL of a module that calls `serve`, or a function that starts a worker on one. */
  worker: URL | string | (() => PoolWorker);
  /** The number of workers. Default: the cores less one, and at least 1. */
  size?: number | PoolSize;
  /** How many async tasks each worker runs at once. Default 1. */
  concurrency?: number;
  /** How many calls may wait, beyond those that the workers have room for. Default: no limit. */
  maxPending?: number;
  /** What each worker's set-up function gets a copy of. */
  data?: unknown;
  /** The heap whose blocks may stand in `data`, arguments and results. A task has it as `this.heap`. */
  heap?: SharedHeap;
  /** Milliseconds that an aborted task has to end, before its worker is replaced. Default 250. */
  grace?: number;
  /** Milliseconds that a worker has to call `serve`. Its set-up has no limit. Default 10,000. */
  startTimeout?: number;
  /** Functions that tasks call as `this.host.name(…)`. They run on this thread, and may be async. */
  host?: Host;
  /** Runs at each call. The task gets a copy of its result as `this.context`. */
  context?: () => Context;
  /** Has a worker replaced, with its clean-up, once it has begun so many calls. */
  recycle?: { calls: number };
  /**
   * Hears of each worker that dies or has to be stopped, as a {@linkcode WorkerCrashedError}, and of
   * each that fails to start. Without it, one that no call is told of goes to `console.error`.
   */
  onWorkerError?: (error: Error) => void;
  /** Hears of each accepted call when it has settled. */
  onSettled?: (report: CallReport) => void;
}

/** A free worker takes the oldest call that it may of the highest of these. */
export type Priority = "high" | "normal" | "low";

/** Which worker takes a call, and how soon. */
export interface RoutingOptions {
  /** Default `"normal"`. */
  priority?: Priority;
  /** Calls with the same key go to the same worker, or its successor, and begin in order. */
  key?: string | number;
}

/** Options that bound a call's task. */
export interface TaskOptions {
  /** Milliseconds from its task's start until the call is aborted with a `"TimeoutError"`. */
  runTimeout?: number;
  /** The pool's `grace`, for this call. With `Infinity` its task never costs a worker. */
  grace?: number;
}

/** Options of {@linkcode WorkerPool.runSync}. */
export interface SyncOptions extends BlockingOptions, RoutingOptions, TaskOptions {}

/** Options of {@linkcode WorkerPool.session}. `signal` and `timeout` end only the wait for it. */
export interface SessionOptions extends WaitOptions, RoutingOptions {}

/** Options of {@linkcode WorkerPool.close}. */
export interface CloseOptions extends WaitOptions {
  /** What becomes of the calls that have not begun. Default `"finish"`. */
  waiting?: "finish" | "reject";
}

/** Options of {@linkcode WorkerPool.stream}, and of the other async calls. */
export interface CallOptions extends RoutingOptions, TaskOptions {
  /** Rejects the call with `signal.reason`. If it has not begun it never does; else its task is told. */
  signal?: AbortSignal;
  /** Milliseconds from the call, waiting included, until it is aborted with a `"TimeoutError"`. */
  timeout?: number;
  /** How many more times it runs if its worker dies. Default 0. */
  retries?: number;
}

/** Options of {@linkcode WorkerPool.run}. */
export interface RunOptions extends CallOptions {
  /** Buffers and ports in the arguments that are moved instead of copied. */
  transfer?: readonly object[];
}

/**
 * Options of {@linkcode WorkerPool.map}. All but `signal` and `ahead` hold for each item. An item's
 * `timeout` counts from when it is read, so `runTimeout` usually serves better.
 */
export interface MapOptions extends CallOptions {
  /**
   * How many items it reads beyond the last result. Default: 4 × size × concurrency, at least 32; but
   * of large ones about 64 MiB with their results, or 2 × size × concurrency if that is more.
   */
  ahead?: number;
}

export const SYNC_KEYS = ["timeout", "runTimeout", "grace", "priority", "key"];
export const SESSION_KEYS = ["signal", "timeout", "priority", "key"];
export const CLOSE_KEYS = ["signal", "timeout", "waiting"];
export const SESSION_CALL_KEYS = ["signal", "timeout", "runTimeout", "grace"];
export const SESSION_RUN_KEYS = [...SESSION_CALL_KEYS, "transfer"];
export const CALL_KEYS = ["signal", ...SYNC_KEYS, "retries"];
export const RUN_KEYS = [...CALL_KEYS, "transfer"];
export const MAP_KEYS = [...CALL_KEYS, "ahead"];

export interface Settings
  extends
    Required<PoolSize>,
    Pick<PoolOptions, "heap" | "host" | "context" | "onWorkerError" | "onSettled"> {
  readonly worker: WorkerSource;
  readonly concurrency: number;
  readonly maxPending: number;
  readonly grace: number;
  readonly startTimeout: number;
  /** 0 for never. */
  readonly recycleAfter: number;
}

export const CREATE = "create WorkerPool";
export const CREDIT_ITEMS = 8;
const MAX_WORKERS = 1024;
const MAX_CONCURRENCY = 4096;
const SLOTS = 2048;
const MAX_BYTES = 256 * 1024;
const SHORT_BYTES = 16 * 1024;

function checkWorker(worker: PoolOptions["worker"]): WorkerSource {
  if (typeof worker === "function") return worker;
  // A URL of another realm, as under jsdom, is made one of this.
  const href = typeof worker === "string" ? worker : worker?.href;
  if (typeof href === "string" && /^[a-z][a-z\d+.-]+:/i.test(href)) return new URL(href);
  throw new TypeError(
    `Cannot ${CREATE}: worker must be a URL, as in new URL("./tasks.js", import.meta.url), or a ` +
      `function that makes a worker, got ${
        isWorker(worker) ? "a Worker; write () => new Worker(…)" : describe(worker)
      }`,
  );
}

function checkSize(size: PoolOptions["size"]): Required<PoolSize> {
  const cores = Math.min(MAX_WORKERS, Math.max(1, countCores() - 1));
  if (typeof size !== "object") {
    const count = checkInteger(CREATE, "size", size ?? cores, 1, MAX_WORKERS);
    return { min: count, max: count, idleTimeout: Infinity };
  }
  checkOptions(CREATE, size, ["min", "max", "idleTimeout"]);
  const min = checkInteger(CREATE, "size.min", size.min ?? 0, 0, MAX_WORKERS);
  const { max = Math.max(min, cores), idleTimeout = 10_000 } = size;
  checkInteger(CREATE, "size.max", max, Math.max(1, min), MAX_WORKERS);
  checkMilliseconds(CREATE, "size.idleTimeout", idleTimeout);
  return { min, max, idleTimeout };
}

/** Like `checkInteger`, and lets `Infinity` through. */
function checkCount(action: string, name: string, count: number, min: number): number {
  return count === Infinity ? count : checkInteger(action, name, count, min, 2 ** 31 - 1);
}

const LANES: Readonly<Record<Priority, number>> = { high: HIGH, normal: NORMAL, low: LOW };
const PRIORITIES = Object.keys(LANES) as Priority[];

export function laneOf(options: RoutingOptions | undefined): number {
  const priority = options?.priority;
  return priority === undefined ? NORMAL : LANES[priority];
}

/** The worker slot of a call, if it has a key. A number leads to the same one as its digits. */
export function slotOf(options: RoutingOptions | undefined, slots: number): number | undefined {
  if (options?.key === undefined) return undefined;
  // FNV-1a, and then the last step of MurmurHash3, which spreads keys that differ only at their ends.
  const text = String(options.key);
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ hash >>> 16, 0x85ebca6b);
  hash = Math.imul(hash ^ hash >>> 13, 0xc2b2ae35);
  return ((hash ^ hash >>> 16) >>> 2) % slots;
}

/** Checks the values of the options that only a pool's calls have. */
export function checkCallOptions(action: string, options: CallOptions | undefined): void {
  if (options === undefined) return;
  const { retries, priority, key, runTimeout, grace } = options;
  if (retries !== undefined) checkCount(action, "retries", retries, 0);
  if (priority !== undefined) checkChoice(action, "priority", priority, PRIORITIES);
  if (key !== undefined && typeof key !== "string" && typeof key !== "number") {
    throw new TypeError(`Cannot ${action}: key must be a string or a number, got ${describe(key)}`);
  }
  checkMilliseconds(action, "runTimeout", runTimeout);
  checkMilliseconds(action, "grace", grace);
}

function checkRecycle(recycle: PoolOptions["recycle"]): number {
  if (recycle === undefined) return 0;
  checkObject(CREATE, "recycle", recycle);
  checkOptions(CREATE, recycle, ["calls"]);
  const calls = checkCount(CREATE, "recycle.calls", recycle.calls, 1);
  return calls === Infinity ? 0 : calls;
}

function checkHost(host: object | undefined): void {
  if (host === undefined) return;
  checkObject(CREATE, "host", host);
  // An instance or a module may have other members.
  if (Object.getPrototypeOf(host) !== Object.prototype) return;
  for (const [name, member] of Object.entries(host)) checkFunction(CREATE, `host.${name}`, member);
}

export function settingsOf(options: PoolOptions): Settings {
  if (typeof options === "string" || typeof options === "function" || "href" in Object(options)) {
    throw new TypeError(
      `Cannot ${CREATE}: expected options, got ${describe(options)}; write { worker }`,
    );
  }
  checkOptions(CREATE, options, [
    "worker",
    "size",
    "concurrency",
    "maxPending",
    "data",
    "heap",
    "grace",
    "startTimeout",
    "host",
    "context",
    "recycle",
    "onWorkerError",
    "onSettled",
  ]);
  const { heap, host, context, onWorkerError, onSettled } = options;
  if (heap !== undefined) stateOf(CREATE, heap);
  checkHost(host);
  for (const [name, hook] of Object.entries({ context, onWorkerError, onSettled })) {
    if (hook !== undefined) checkFunction(CREATE, name, hook);
  }
  const { concurrency = 1, maxPending = Infinity, grace = 250, startTimeout = 10_000 } = options;
  checkMilliseconds(CREATE, "grace", grace);
  checkMilliseconds(CREATE, "startTimeout", startTimeout);
  return {
    worker: checkWorker(options.worker),
    ...checkSize(options.size),
    concurrency: checkInteger(CREATE, "concurrency", concurrency, 1, MAX_CONCURRENCY),
    maxPending: checkCount(CREATE, "maxPending", maxPending, 0),
    grace,
    startTimeout,
    recycleAfter: checkRecycle(options.recycle),
    heap,
    host,
    context,
    onWorkerError,
    onSettled,
  };
}

export function sizesOf({ max, concurrency, recycleAfter }: Settings): Sizes {
  return {
    slots: SLOTS,
    maxBytes: MAX_BYTES,
    shortBytes: SHORT_BYTES,
    longBytes: MAX_MESSAGE_BYTES,
    tableBytes: TABLE_BYTES / 2,
    workers: max,
    owners: MAX_OWNERS,
    concurrency,
    recycleAfter,
    streamWindow: 32,
    creditItems: CREDIT_ITEMS,
  };
}
