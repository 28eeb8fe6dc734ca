/** Joins the stages, in either way. */

import { SharedBroadcast, SharedChannel, SharedHeap } from "../../mod.ts";
import { type Port, Thread } from "../../support/threads.ts";
import type { Frame } from "./block_stages.ts";
import type { Tasks } from "./worker.ts";

/** The most frames that are under way. */
const FRAMES = 5;
/** What a frame takes of the heap. */
const ROOM_BYTES = 8 * 2 ** 20;

export interface Pipeline {
  /** Passes `count` frames through. Only the pipeline of blocks writes the last to `file`. */
  run(count: number, file?: string): Promise<unknown>;
  stop(): Promise<unknown>;
}

function start(worker: URL, count: number): Promise<Thread<Tasks>[]> {
  return Promise.all(Array.from({ length: count }, () => Thread.start<Tasks>(worker)));
}

function stop(threads: Thread<Tasks>[]): Promise<unknown> {
  return Promise.all(threads.map((thread) => thread.terminate()));
}

/** Others may subscribe to the frames that it has `shaded`. */
export async function withBlocks(
  worker: URL,
): Promise<Pipeline & { shaded: SharedBroadcast<Frame> }> {
  const heap = SharedHeap.create({ maxBytes: FRAMES * ROOM_BYTES });
  const drawn = SharedChannel.create<Frame>({ capacity: FRAMES, heap });
  // A subscriber that stalls pins `capacity` frames, and may have one more in hand. That leaves one.
  const shaded = SharedBroadcast.create<Frame>({ capacity: FRAMES - 2, heap });
  const recorder = shaded.subscribe({ lossless: true });
  const threads = await start(worker, 3);
  return {
    shaded,
    run: (count, file) =>
      Promise.all([
        threads[0].call("drawBlocks", drawn.handle, count),
        threads[1].call("shadeBlocks", drawn.handle, shaded.handle, count),
        threads[2].call("recordBlocks", recorder.handle, count, file),
      ]),
    stop: () => stop(threads),
  };
}

export async function withPostMessage(worker: URL): Promise<Pipeline> {
  const threads = await start(worker, 3);
  const links = threads.map(() => new MessageChannel());
  for (const [i, thread] of threads.entries()) {
    const [input, output] = [links.at(i - 1)!.port2, links[i].port1];
    await thread.call("connect", input as Port, output as Port, i === 0 ? FRAMES : 0);
  }
  return {
    run: (count) =>
      Promise.all([
        threads[0].call("drawPosted", count),
        threads[1].call("shadePosted", count),
        threads[2].call("recordPosted", count),
      ]),
    stop: () => stop(threads),
  };
}
