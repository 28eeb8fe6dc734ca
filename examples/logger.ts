/**
 * A logger that writes from a worker, and loses nothing when the program ends: by running out of
 * work, by `process.exit`, or by an uncaught error. Usage: logger.ts [FILE]
 *
 * `flushSync` would not be enough at exit: it returns once the worker has taken the last line, which
 * it may not have written yet. So the logger sends a marker, and waits for the worker's answer.
 */

import { Buffer } from "node:buffer";
import { openSync, writeSync } from "node:fs";
import process from "node:process";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { type ChannelHandle, codecs, SharedChannel } from "../mod.ts";

/** Asks the worker to answer when all before it is written. No line is empty: each ends in "\n". */
const MARKER = "";

/** A blocked thread cannot hear of its worker's death, so every blocking call has a limit. */
const PATIENCE = { timeout: 10_000 };

type Setup = { path?: string; lines: ChannelHandle<string>; answers: ChannelHandle<number> };

/**
 * Resolves to a function that appends a line of up to 1 MiB to `path`, or to standard output. It
 * blocks only while the writer is far behind, and throws once writing has failed.
 */
export async function openLog(path?: string): Promise<(line: string) => void> {
  const lines = SharedChannel.create({ capacity: 4096, codec: codecs.string });
  const answers = SharedChannel.create({ capacity: 1, codec: codecs.int32 });
  const logger: Setup = { path, lines: lines.handle, answers: answers.handle };
  const worker = new Worker(new URL(import.meta.url), { workerData: { logger } });
  lines.tie(worker);
  answers.tie(worker);
  await answers.receive(); // The file is open.
  worker.unref();

  let exiting = false;
  const waitUntilWritten = (): void => {
    try {
      lines.sendSync(MARKER, PATIENCE);
      answers.receiveSync(PATIENCE);
    } catch (error) {
      console.error(`The end of the log may be lost: ${(error as Error).message}`);
      process.exitCode ||= 1;
      lines.close((error as Error).message); // A late answer must not pass for the next one.
    }
  };
  process.on("exit", () => {
    exiting = true;
    waitUntilWritten();
  });
  // Deno runs no exit handler after an uncaught error.
  process.on("uncaughtExceptionMonitor", waitUntilWritten);
  return (line) => {
    lines.sendSync(`${line.toWellFormed()}\n`, PATIENCE);
    if (exiting) waitUntilWritten(); // A later exit handler is logging.
  };
}

function writeAll(fd: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) {
    try {
      at += writeSync(fd, bytes, at, bytes.length - at);
    } catch (error) {
      if ((error as { code?: string }).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1); // The pipe is full.
    }
  }
}

function writeLog(setup: Setup): void {
  const lines = SharedChannel.attach(setup.lines);
  const answers = SharedChannel.attach(setup.answers);
  try {
    const fd = setup.path === undefined ? 1 : openSync(setup.path, "a");
    answers.sendSync(0);
    for (const batch = new Array<string>(256);;) {
      const taken = batch.slice(0, lines.receiveManySync(batch));
      writeAll(fd, Buffer.from(taken.join("")));
      if (taken.includes(MARKER)) answers.sendSync(0);
    }
  } catch (error) {
    // Closing from here also wakes a main thread that is blocked, which `tie` cannot do.
    const reason = `cannot write ${setup.path ?? "to standard output"}: ${error}`;
    lines.close(reason);
    answers.close(reason);
  }
}

if (!isMainThread) {
  if (workerData?.logger) writeLog(workerData.logger);
} else if (import.meta.main) {
  const log = await openLog(process.argv[2]);
  // A signal ends a process without its exit handlers, unless it is turned into an exit.
  process.on("SIGINT", () => process.exit(130));
  process.on("SIGTERM", () => process.exit(143));
  for (let i = 1; i <= 10; i++) log(`line ${i} of 10`);
  process.exit(0);
}
