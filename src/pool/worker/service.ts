/** A worker's life: from its first message, through set-up and calls, to its clean-up and its end. */

import { describe } from "../../checks.ts";
import { HeapState } from "../../heap/heap_state.ts";
import type { AsyncContext } from "../../runtime/async_context.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import { hastenOutput } from "../../runtime/output.ts";
import {
  isWebWorker,
  onLastCode,
  onOwnEnd,
  onUnreportedOutOfMemory,
} from "../../runtime/own_worker.ts";
import { listen, type MessageEnd } from "../../runtime/ports.ts";
import { describeEnding, messageOf } from "../../runtime/worker_events.ts";
import { WakeWords } from "../../waiting/wake_words.ts";
import { BufferPort } from "../protocol/buffer_port.ts";
import { packError } from "../protocol/failures.ts";
import { isThenable } from "../protocol/functions.ts";
import { PoolMemory, WorkerMemory } from "../protocol/memory.ts";
import type { Post, PostedArguments, ToCaller, ToWorker } from "../protocol/messages.ts";
import { type OutOfBand, Packer } from "../protocol/packer.ts";
import { tagged, untagged } from "../protocol/post_format.ts";
import { CLEANING_UP, DONE, ENDING, SERVING, SETTING_UP } from "../protocol/worker_status.ts";
import type { Offer } from "./executor.ts";
import { Runner } from "./runner.ts";

/** A Web Worker never ends by itself, so it has this long after its clean-up for its last output. */
const WEB_ENDING_MS = 250;

export interface Setting {
  /** An object of tasks, or a set-up function. */
  readonly source: object;
  readonly around: Offer["around"];
  readonly context: AsyncContext;
}

/** An object of tasks may have one named `then`, but no promise lacks `catch`. */
function isPromise(value: unknown): boolean {
  return isThenable(value) && "catch" in value;
}

export function checkTasks(tasks: unknown): object {
  if (typeof tasks === "object" && tasks !== null && !Array.isArray(tasks) && !isPromise(tasks)) {
    return tasks;
  }
  throw new TypeError(
    `Cannot serve: expected an object of tasks, or a function that returns one, got ` +
      `${describe(tasks)}; name each task, as in serve({ add })`,
  );
}

function outOfBandOf(packer: Packer, error: unknown): OutOfBand {
  return packError(error, (sendable) => {
    const outOfBand = packer.outOfBand(sendable);
    const shipment = packer.takeShipment();
    shipment?.undo();
    if (outOfBand.transfer.length > 0 || shipment) throw new TypeError("it has a port or a block");
    return outOfBand;
  });
}

export class Service {
  readonly #setting: Setting;
  readonly #post: Post<ToCaller>;
  readonly #stopListening: () => void;
  #pool!: PoolMemory;
  #own!: WorkerMemory;
  #packer!: Packer;
  #heap: HeapState | undefined;
  #runner: Runner | undefined;
  #printsDirectly = false;
  /** What has come during its set-up. */
  readonly #early: PostedArguments[] = [];

  constructor(parent: MessageEnd, setting: Setting) {
    this.#setting = setting;
    this.#post = tagged((message, transfer = []) => parent.postMessage(message, transfer));
    this.#stopListening = listen(parent, (message) => this.#hear(untagged(message)), (error) => {
      throw error;
    });
    this.#post({ type: "listening" });
  }

  #hear(message: ToWorker | undefined): void {
    if (message?.type === "record") this.#runner!.receive(message);
    else if (message?.type === "port") {
      const port = BufferPort.adopt(message.port);
      if (port !== undefined) this.#runner!.connect(port);
    } else if (message?.type === "arguments") {
      if (this.#runner === undefined) this.#early.push(message);
      else this.#runner.receive(message);
    } else if (message?.type === "start" && this.#pool === undefined) {
      const { segments, wakeWords } = message;
      const pool = this.#pool = PoolMemory.open(
        message.pool,
        WakeWords.open(wakeWords),
        segments[0],
      );
      this.#own = WorkerMemory.open(message.own, pool, segments[1]);
      this.#heap = message.heap && HeapState.open(message.heap);
      this.#packer = new Packer(pool.tables, this.#heap);
      this.#watchEnd();
      this.#printsDirectly = message.printsDirectly;
      hastenOutput(message.printsDirectly, () => pool.noteOutput());
      this.#setUp(message.data);
    }
  }

  #watchEnd(): void {
    onOwnEnd((ending) => {
      const cause = describeEnding(ending);
      this.#noteEnd(cause);
      if (isWebWorker && ending.how === "exited") this.#post({ type: "ended", cause });
    }, () => this.#own.status.revive());
    onUnreportedOutOfMemory(() => {
      const cause = "ran out of memory";
      this.#noteEnd(cause);
      this.#post({ type: "ended", cause });
    });
  }

  async #setUp(data: OutOfBand): Promise<void> {
    const { source, around, context } = this.#setting;
    this.#own.status.phase = SETTING_UP;
    try {
      const made: unknown = typeof source === "function"
        ? context.runInAsyncScope(
          source as (data: unknown) => unknown,
          undefined,
          this.#packer.open(data),
        )
        : source;
      const tasks = checkTasks(isPromise(made) ? await made : made);
      const offer = { tasks, around, context };
      this.#runner = new Runner(
        this.#pool,
        this.#own,
        offer,
        this.#post,
        () => this.#cleanUp(tasks),
        this.#heap,
      );
      for (const message of this.#early.splice(0)) this.#runner.receive(message);
      this.#enter(SERVING);
    } catch (error) {
      this.#fail("set-up", error);
    }
  }

  async #cleanUp(tasks: Partial<AsyncDisposable & Disposable>): Promise<void> {
    this.#own.status.phase = CLEANING_UP;
    try {
      await (tasks[Symbol.asyncDispose] ?? tasks[Symbol.dispose])?.call(tasks);
    } catch (error) {
      return this.#fail("clean-up", error);
    }
    this.#enter(ENDING);
    if (isWebWorker) return void eventLoop.startTimer(WEB_ENDING_MS, () => this.#finish());
    this.#stopListening(); // Only its own timers and I/O keep it alive now.
    // Otherwise its output may be on its way, or the program may await the exit of its Worker.
    if (this.#printsDirectly) onLastCode(() => this.#finish());
  }

  /** Nobody waits for the thread's end after this, so it frees its blocks itself, as its last act. */
  #finish(): void {
    this.#heap?.revoke(this.#heap.owner, true);
    this.#enter(DONE);
    if (isWebWorker && this.#heap !== undefined) (globalThis as { close?(): void }).close?.();
  }

  #enter(phase: number): void {
    this.#own.status.phase = phase;
    this.#post({ type: "changed" });
    this.#pool.caller.wake();
  }

  #fail(step: string, error: unknown): void {
    const cause = `failed in its ${step}: ${messageOf(error)}`;
    this.#noteEnd(cause);
    this.#post({ type: "ended", cause, error: outOfBandOf(this.#packer, error) });
  }

  #noteEnd(cause: string): void {
    this.#own.status.end(cause);
    this.#pool.caller.wake();
  }
}
