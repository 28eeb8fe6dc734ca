/**
 * A pino destination that writes from a worker, and loses no line when the program ends: by running
 * out of work, by an exit, or by an uncaught error. Copy this file and `writer.ts`. Two ends give
 * it no notice, and need a `flushSync` first: an exit from a handler that was prepended after its own,
 * and on Deno a throw from an `unhandledRejection` handler.
 *
 * The channel's `flushSync` would not be enough at exit: it returns once the worker has taken the last
 * lines, which it may not have written yet. So this sends a marker, and waits for the worker's answer.
 */

import { Buffer } from "node:buffer";
import { EventEmitter } from "node:events";
import process from "node:process";
import { setTimeout } from "node:timers";
import { Worker } from "node:worker_threads";
import { codecs, SharedChannel } from "../../mod.ts";
import type { Setup } from "./writer.ts";

/** Lines go together: after so many milliseconds, or when they are this long. */
const BATCH_MS = 1;
const BATCH_LENGTH = 32 * 1024;
const MAX_MESSAGE_BYTES = 2 ** 20;
const MARKER = new Uint8Array(0);
/** A blocked thread cannot hear of its worker's death, so every blocking call has a limit. */
const PATIENCE = { timeout: 10_000 };

/** In a runaway recursion this throws before a batch is touched, rather than halfway through its send. */
function needStack(frames: number = 2000): number {
  return frames === 0 ? 0 : 1 + needStack(frames - 1);
}

/** `write` blocks only while the writer is some MiB behind. If writing fails, it emits `"error"`. */
export class Destination extends EventEmitter {
  readonly #batches = SharedChannel.create({
    capacity: 1024,
    codec: codecs.bytes,
    algorithm: "spsc",
    maxMessageBytes: MAX_MESSAGE_BYTES,
  });
  readonly #answers = SharedChannel.create({ capacity: 1, codec: codecs.int32 });
  #batch = "";
  #scheduled = false;
  /** While the program may end at any moment, each line is written at once. */
  #ending = false;
  #warned = false;
  #failure: Error | undefined;

  /** Resolves once the worker has opened `path` for appending. Without one, it is standard output. */
  static async open(path?: string): Promise<Destination> {
    const destination = new Destination();
    await destination.#start(path);
    return destination;
  }

  write(line: string): void {
    this.#batch += line;
    if (this.#ending) this.#flushAtExit();
    else if (this.#batch.length >= BATCH_LENGTH) this.#report(() => this.#send());
    else if (!this.#scheduled) {
      this.#scheduled = true;
      setTimeout(() => {
        this.#scheduled = false;
        this.#report(() => this.#send());
      }, BATCH_MS);
    }
  }

  /** Returns when every line is written, or throws. pino calls it after `fatal`. */
  flushSync(): void {
    needStack();
    try {
      this.#send();
      this.#batches.sendSync(MARKER, PATIENCE);
      this.#awaitAnswer();
    } catch (error) {
      this.#batches.close(error as Error); // A late answer must not pass for the next one.
      throw error;
    }
  }

  async #start(path: string | undefined): Promise<void> {
    const workerData: Setup = {
      path,
      batches: this.#batches.handle,
      answers: this.#answers.handle,
    };
    const worker = new Worker(new URL("./writer.ts", import.meta.url), { workerData });
    this.#batches.tie(worker);
    this.#answers.tie(worker);
    await this.#answers.receive();
    worker.on("exit", () => this.#report(() => this.flushSync())).unref();
    const end = (): void => {
      this.#ending = true;
      this.#flushAtExit();
    };
    process.prependListener("exit", end); // First, since a handler that exits skips the rest.
    globalThis.addEventListener?.("unload", end); // For `Deno.exit`.
    // No exit handler runs after an uncaught error on Deno, or if its handler throws on Node.
    process.on("uncaughtExceptionMonitor", () => {
      end();
      setTimeout(() => this.#ending = false).unref(); // The program has survived it.
    });
  }

  #send(): void {
    const bytes = Buffer.from(this.#batch);
    this.#batch = "";
    for (let at = 0; at < bytes.length; at += MAX_MESSAGE_BYTES) {
      this.#batches.sendSync(bytes.subarray(at, at + MAX_MESSAGE_BYTES), PATIENCE);
    }
  }

  /** It waits for as long as the writer makes progress. */
  #awaitAnswer(): void {
    for (;;) {
      const { size } = this.#batches;
      try {
        return void this.#answers.receiveSync(PATIENCE);
      } catch (error) {
        if ((error as Error).name !== "TimeoutError" || this.#batches.size === size) throw error;
      }
    }
  }

  /** Only the first failure is emitted. Lines that come after it are dropped. */
  #report(action: () => void): void {
    needStack();
    try {
      action();
    } catch (error) {
      this.#batches.close(error as Error);
      if (this.#failure === undefined) this.emit("error", this.#failure = error as Error);
    }
  }

  #flushAtExit(): void {
    try {
      this.flushSync();
    } catch (error) {
      if (!this.#warned) {
        console.error(`The end of the log may be lost: ${(error as Error).message}`);
      }
      this.#warned = true;
      process.exitCode ||= 1;
    }
  }
}
