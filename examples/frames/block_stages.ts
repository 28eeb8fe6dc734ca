/** The stages, each in a worker of its own. Frames pass between them as blocks, and are never copied. */

import { writeFileSync } from "node:fs";
import {
  type BroadcastHandle,
  type ChannelHandle,
  type SharedBlock,
  SharedBroadcast,
  SharedChannel,
  Subscription,
  type SubscriptionHandle,
} from "../../mod.ts";
import { check, draw, FRAME_BYTES, shade, toBitmap } from "./picture.ts";

export interface Frame {
  readonly n: number;
  readonly pixels: SharedBlock;
}

export function drawBlocks(output: ChannelHandle<Frame>, count: number): void {
  const drawn = SharedChannel.attach(output);
  for (let n = 0; n < count; n++) {
    const pixels = drawn.heap!.allocateSync(FRAME_BYTES); // It waits while the heap is full.
    draw(pixels.view(Uint32Array), n);
    drawn.sendSync({ n, pixels }); // The block is the next stage's from here on.
  }
}

export function shadeBlocks(
  input: ChannelHandle<Frame>,
  output: BroadcastHandle<Frame>,
  count: number,
): void {
  const [drawn, shaded] = [SharedChannel.attach(input), SharedBroadcast.attach(output)];
  for (let n = 0; n < count; n++) {
    const frame = drawn.receiveSync();
    shade(frame.pixels.view(Uint32Array));
    shaded.sendSync(frame); // Each subscriber gets a reference of its own to the same memory.
  }
}

/** Checks every frame, and writes the last to `file`. */
export function recordBlocks(input: SubscriptionHandle<Frame>, count: number, file?: string): void {
  const shaded = Subscription.attach(input);
  for (let n = 0; n < count; n++) {
    const { pixels } = shaded.receiveSync();
    try {
      check(pixels.view(Uint32Array), n);
      if (file && n === count - 1) writeFileSync(file, toBitmap(pixels.view(Uint32Array)));
    } finally {
      pixels.close();
    }
  }
}
