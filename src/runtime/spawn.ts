/** Starts a worker on whichever host this is, talks to it, and hears how it ends. */

import { describe } from "../checks.ts";
import { isOutputPlain } from "./output.ts";
import { listen, type MessageEnd, type NodeThreads, withNodeThreads } from "./ports.ts";
import { type Ending, watchEnding, type WorkerLike } from "./worker_events.ts";

/** A Web Worker, or a `Worker` from `node:worker_threads`. */
export type PoolWorker = WorkerLike & {
  postMessage(message: unknown): void;
  terminate(): unknown;
};

export type WorkerSource = URL | (() => PoolWorker);

export interface WorkerEvents {
  onMessage(message: unknown): void;
  /** It comes once, in a later task or microtask, and not after {@link SpawnedWorker.stop}. */
  onEnd(ending: Ending | { how: "terminated" }): void;
  /** The thread is known to run no more. It comes after {@link SpawnedWorker.stop}, or never. */
  onStopped(): void;
}

interface Globals {
  Bun?: unknown;
  navigator?: { hardwareConcurrency?: number };
  Deno?: { permissions: { querySync(what: { name: string }): { state: string } } };
  process?: {
    execArgv: string[];
    env: Record<string, string | undefined>;
    getBuiltinModule?(name: "node:os"): { availableParallelism(): number };
  };
  Worker?: new (url: URL, options: { type: "module" }) => PoolWorker;
}

const globals = globalThis as unknown as Globals;

export function isWorker(value: unknown): boolean {
  const { postMessage, terminate } = Object(value);
  return typeof postMessage === "function" && typeof terminate === "function";
}

export function countCores(): number {
  return globals.navigator?.hardwareConcurrency ??
    globals.process?.getBuiltinModule?.("node:os").availableParallelism() ?? 2;
}

function createThread(threads: NodeThreads, url: URL): PoolWorker {
  const { Deno, process } = globals;
  // To copy the environment, Deno would stop and ask for it.
  const mayCopy = (Deno?.permissions.querySync({ name: "env" }).state ?? "granted") === "granted";
  // A worker inherits its parent's flags, and Node refuses this one beside a file. An import it allows.
  const flags = Deno === undefined ? [process!.execArgv, process!.env.NODE_OPTIONS].join() : "";
  const source = flags.includes("--input-type")
    ? new URL(`data:text/javascript,${encodeURIComponent(`import ${JSON.stringify(url.href)}`)}`)
    : url;
  return new threads.Worker(source, mayCopy ? {} : { env: threads.SHARE_ENV }) as PoolWorker;
}

/** Node's kind is preferred: on Deno it alone reports an exit, and lets the process end. */
function create(source: URL, threads: NodeThreads | undefined): PoolWorker {
  const isLocal = source.protocol === "file:" || globals.Worker === undefined;
  return threads !== undefined && isLocal
    ? createThread(threads, source)
    : new globals.Worker!(source, { type: "module" });
}

/** It does not keep the process alive, where the host allows that. */
export class SpawnedWorker {
  /** Whether it may write to the process's output by itself. */
  printsDirectly = false;
  #events: WorkerEvents | undefined;
  #worker: MessageEnd | undefined;
  #terminate: (() => unknown) | undefined;
  readonly #onStopped: () => void;
  #isStopping = false;
  #wasTerminated = false;
  #hasStopped = false;

  constructor(events: WorkerEvents) {
    this.#events = events;
    this.#onStopped = events.onStopped;
  }

  start(source: WorkerSource): void {
    withNodeThreads((threads) => {
      if (this.#events === undefined) return;
      try {
        const isOurs = typeof source !== "function";
        const worker = isOurs ? create(source, threads) : source();
        this.#adopt(worker);
        this.printsDirectly = threads?.isMainThread === true && isOutputPlain(worker, isOurs);
      } catch (error) {
        this.#end({ how: "crashed", error });
      }
    });
  }

  /** A message that comes before the worker exists is dropped. */
  post(message: unknown, transfer?: readonly object[]): void {
    this.#worker?.postMessage(message, transfer);
  }

  /** On Deno the thread may run on. One of Bun's that `isDone` has run its last code, and is left to end. */
  async stop(isDone: boolean): Promise<void> {
    this.#events = undefined;
    this.#isStopping = this.#wasTerminated = true;
    if (this.#hasStopped) this.#onStopped();
    if (!isDone || globals.Bun === undefined) await this.#terminate?.();
  }

  #adopt(worker: PoolWorker): void {
    if (!isWorker(worker)) {
      throw new TypeError(`The worker function must return a Worker, got ${describe(worker)}`);
    }
    this.#worker = worker;
    const terminate = this.#terminate = worker.terminate.bind(worker);
    // A Web Worker has no event for this, and the others do not tell it from a failure.
    worker.terminate = () => {
      this.#wasTerminated = true;
      this.#end({ how: "terminated" });
      return terminate();
    };
    // The listeners stay for good: an error that nobody hears would end the parent.
    watchEnding(worker, (ending) => (this.#noteStop(ending), this.#end(ending)));
    listen(
      worker,
      (message) => this.#events?.onMessage(message),
      (error) => this.#end({ how: "crashed", error }),
    );
    (worker as { unref?(): void }).unref?.();
    if (this.#events === undefined) terminate(); // The user's function has stopped the pool.
  }

  /** Node and Bun report an exit after an error too. Deno reports one as soon as it has asked for it. */
  #noteStop({ how }: Ending): void {
    const isProof = globals.Deno === undefined ? how === "exited" : !this.#wasTerminated;
    if (!isProof || this.#hasStopped) return;
    this.#hasStopped = true;
    if (this.#isStopping) this.#onStopped();
  }

  #end(ending: Parameters<WorkerEvents["onEnd"]>[0]): void {
    Promise.resolve().then(() => {
      const events = this.#events;
      this.#events = undefined;
      events?.onEnd(ending);
    });
  }
}
