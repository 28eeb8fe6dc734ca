/** The logger's worker. It writes each batch, and answers an empty one when all before it is written. */

import { openSync, writeSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { type ChannelHandle, SharedChannel } from "../../mod.ts";

export interface Setup {
  path?: string;
  batches: ChannelHandle<Uint8Array>;
  answers: ChannelHandle<number>;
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

const setup: Setup = workerData;
const batches = SharedChannel.attach(setup.batches);
const answers = SharedChannel.attach(setup.answers);
try {
  const fd = setup.path === undefined ? 1 : openSync(setup.path, "a");
  answers.sendSync(0);
  for (const batch of batches) {
    if (batch.length > 0) writeAll(fd, batch);
    else answers.sendSync(0);
  }
} catch (error) {
  // Closing from here also wakes a main thread that is blocked, which `tie` cannot do.
  const reason = `cannot write ${setup.path ?? "to standard output"}: ${error}`;
  batches.close(reason);
  answers.close(reason);
}
