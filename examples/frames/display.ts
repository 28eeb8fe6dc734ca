/** A second consumer, on the main thread. It is slower than the stages, and never holds them back. */

import type { Subscription } from "../../mod.ts";
import type { Frame } from "./block_stages.ts";
import { check } from "./picture.ts";

const REFRESH_MS = 1000 / 60;

/** Looks at a frame for each refresh of a screen, until it has seen the last of `count`. */
export async function display(
  frames: Subscription<Frame>,
  count: number,
): Promise<{ shown: number; missed: number }> {
  let shown = 0;
  for await (const { n, pixels } of frames) {
    check(pixels.view(Uint32Array), n); // A real one would paint it.
    pixels.close();
    shown++;
    if (n === count - 1) break;
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
  frames.close();
  return { shown, missed: frames.missed };
}
