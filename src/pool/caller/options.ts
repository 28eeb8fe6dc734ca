/** The options of a pool and of its calls. */

import { checkInteger, checkOptions, describe } from "../../checks.ts";
import { TABLE_BYTES } from "../../codecs/value/dictionary.ts";
import type { PoolWorker, WorkerSource } from "../../runtime/spawn.ts";
import { countCores, isWorker } from "../../runtime/spawn.ts";
import { checkMilliseconds } from "../../waiting/options.ts";
import { OWN_SLOTS, type Sizes } from "../protocol/memory.ts";

/** The bounds of a pool that grows under load, and shrinks again. */
export interface PoolSize {
  /** The workers that are always there. Default 0. */
  min?: number;
  /** The most workers. Default: the cores less one, and at least `min` and 1. */
  max?: number;
  /** Milliseconds after which a worker beyond `min` that was not needed is closed. Default 10,000. */
  idleTimeout?: number;
}

/** Options of {@linkcode WorkerPool.create}. */
export interface PoolOptions {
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
  /** Milliseconds that an aborted task has to end, before its worker is replaced. Default 250. */
  grace?: number;
  /** Milliseconds that a worker has to call `serve`. Its set-up has no limit. Default 10,000. */
  startTimeout?: number;
}

/** Options of {@linkcode WorkerPool.stream}, and of the other async calls. */
export interface CallOptions {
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
 * Options of {@linkcode WorkerPool.map}. `timeout` and `retries` hold for each item. An item's time
 * counts from when it is read, so with a `timeout` keep `ahead` near the number of workers.
 */
export interface MapOptions extends CallOptions {
  /** How many items it reads beyond the last result. Default: 4 × size × concurrency, at least 32. */
  ahead?: number;
}

export const CALL_KEYS = ["signal", "timeout", "retries"];
export const RUN_KEYS = [...CALL_KEYS, "transfer"];
export const MAP_KEYS = [...CALL_KEYS, "ahead"];

export interface Settings extends Required<PoolSize> {
  readonly worker: WorkerSource;
  readonly concurrency: number;
  readonly maxPending: number;
  readonly grace: number;
  readonly startTimeout: number;
}

export const CREATE = "create WorkerPool";
const MAX_WORKERS = 1024;
const MAX_CONCURRENCY = 4096;
const SLOTS = 2048;
const MAX_BYTES = 256 * 1024;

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
export function checkCount(action: string, name: string, count: number, min: number): number {
  return count === Infinity ? count : checkInteger(action, name, count, min, 2 ** 31 - 1);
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
    "grace",
    "startTimeout",
  ]);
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
  };
}

export function sizesOf({ max, concurrency }: Settings): Sizes {
  // A second share of ids is for results that have not been read.
  const ids = 2 * SLOTS + max * (concurrency + OWN_SLOTS);
  return { slots: SLOTS, maxBytes: MAX_BYTES, tableBytes: TABLE_BYTES / 2, ids, concurrency };
}
