/** A worker's life: from `serve`, through set-up and calls, to its clean-up. */

import { describe } from "../../checks.ts";
import {
  isWebWorker,
  onOwnEnd,
  onUnreportedOutOfMemory,
  sendOutputAtOnce,
  withParent,
} from "../../runtime/own_worker.ts";
import { listen, type MessageEnd } from "../../runtime/ports.ts";
import { describeEnding, messageOf } from "../../runtime/worker_events.ts";
import { WakeWords } from "../../waiting/wake_words.ts";
import { PoolMemory, WorkerMemory } from "../protocol/memory.ts";
import { type Post, tagged, type ToCaller, type ToWorker, untagged } from "../protocol/messages.ts";
import { mark, Packer, type Parcel } from "../protocol/parcel.ts";
import type { Served } from "../protocol/served.ts";
import { SERVING, SETTING_UP } from "../protocol/worker_status.ts";
import type { TaskContext } from "./context.ts";
import { standIn } from "./outbox.ts";
import { Runner } from "./runner.ts";

type SetUp = (data: unknown) => unknown;

let serving = false;

function checkTasks(tasks: unknown): object {
  if (typeof tasks === "object" && tasks !== null && !Array.isArray(tasks) && !("then" in tasks)) {
    return tasks;
  }
  throw new TypeError(
    `Cannot serve: expected an object of tasks, or a function that returns one, got ` +
      `${describe(tasks)}; name each task, as in serve({ add })`,
  );
}

async function cleanUp(tasks: Partial<AsyncDisposable & Disposable>): Promise<void> {
  await (tasks[Symbol.asyncDispose] ?? tasks[Symbol.dispose])?.call(tasks);
}

class Service {
  readonly #setUp: SetUp;
  readonly #post: Post<ToCaller>;
  #started = false;
  #runner: Runner | undefined;

  constructor(parent: MessageEnd, setUp: SetUp) {
    this.#setUp = setUp;
    this.#post = tagged((message, transfer = []) => parent.postMessage(message, transfer));
    listen(parent, (message) => this.#hear(untagged(message)), (error) => {
      throw error;
    });
    this.#post({ type: "listening" });
  }

  #hear(message: ToWorker | undefined): void {
    if (message?.type === "arguments") this.#runner!.receive(message.id, message.parcel);
    else if (message?.type === "start" && !this.#started) {
      this.#started = true;
      const pool = PoolMemory.open(message.pool, WakeWords.open(message.wakeWords));
      this.#start(pool, WorkerMemory.open(message.own, pool), message.data);
    }
  }

  async #start(pool: PoolMemory, own: WorkerMemory, data: Parcel): Promise<void> {
    const packer = new Packer(pool.tables, pool.sizes.maxBytes);
    const note = (cause: string): void => {
      own.status.end(cause);
      pool.caller.wake();
    };
    const fail = (step: string, error: unknown): void => {
      const cause = `failed in its ${step}: ${messageOf(error)}`;
      const inCleanUp = step === "clean-up";
      note(cause);
      this.#post({ type: "ended", cause, error: parcelOf(packer, error), inCleanUp });
    };
    onOwnEnd((ending) => {
      const cause = describeEnding(ending);
      note(cause);
      if (isWebWorker && ending.how === "exited") this.#post({ type: "ended", cause });
    });
    onUnreportedOutOfMemory(() => {
      const cause = "ran out of memory";
      note(cause);
      this.#post({ type: "ended", cause });
    });
    sendOutputAtOnce(() => pool.noteOutput());
    own.status.phase = SETTING_UP;
    try {
      const tasks = checkTasks(await this.#setUp(packer.open(data)));
      own.status.phase = SERVING;
      this.#runner = new Runner(pool, own, tasks, this.#post, () => {
        cleanUp(tasks).then(
          () => this.#post({ type: "ended", cause: "was closed" }),
          (error) => fail("clean-up", error),
        );
      });
    } catch (error) {
      fail("set-up", error);
    }
  }
}

function parcelOf(packer: Packer, error: unknown): Parcel {
  try {
    const parcel = packer.parcel(error);
    return parcel.transfer.length === 0 ? parcel : packer.parcel(standIn(error, "it has a port"));
  } catch (refusal) {
    return packer.parcel(standIn(error, refusal));
  }
}

/**
 * In a worker of a {@linkcode WorkerPool}: runs `setUp` with the pool's `data`, and then serves the
 * tasks that it returns. Export the result, and give its type to the pool.
 */
export function serve<T extends object, D = unknown>(
  setUp: (data: D) => (T & ThisType<TaskContext>) | Promise<T & ThisType<TaskContext>>,
): Served<T>;
/**
 * In a worker of a {@linkcode WorkerPool}: lets the pool call the functions of `tasks`. Export the
 * result, and give its type to the pool. A `[Symbol.asyncDispose]` or `[Symbol.dispose]` among them
 * runs when the worker is closed or retired.
 */
export function serve<T extends object>(tasks: T & ThisType<TaskContext>): T;
export function serve(source: object): object {
  const isSetUp = typeof source === "function";
  if (!isSetUp) checkTasks(source);
  if (serving) throw new Error("Cannot serve: this worker has called serve already");
  withParent((parent) => {
    if (parent === undefined) {
      throw new Error(
        "Cannot serve: this thread is not a worker; give the file's URL to WorkerPool.create, " +
          "and take its types with `import type`",
      );
    }
    new Service(parent, isSetUp ? source as SetUp : () => source);
  });
  serving = true;
  return isSetUp ? { kind: "Served" } : source;
}

/**
 * Returns `value`, and has the listed buffers and ports moved instead of copied when they are next
 * sent: in a result, an item of a stream, or an argument.
 *
 * @example
 * ```ts no-run
 * import { serve, transfer } from "@lockfree/queues/pool";
 *
 * serve({ reverse: (pixels: Uint8Array) => transfer(pixels.reverse(), [pixels.buffer]) });
 * ```
 */
export function transfer<V>(value: V, list: readonly object[]): V {
  mark("transfer", list);
  return value;
}
