/**
 * Passes 1080p frames through three workers as shared blocks, to a recorder that gets them all and a
 * display that gets what it has time for. Then it times the stages beside the same on `postMessage`.
 *
 * Usage: deno run -A examples/frames/main.ts [--frames N] [--out FILE.bmp]
 */

import { parseArgs } from "@std/cli/parse-args";
import process from "node:process";
import { display } from "./display.ts";
import { type Pipeline, withBlocks, withPostMessage } from "./pipelines.ts";

const WORKER = new URL("./worker.ts", import.meta.url);

/** Returns frames a second. The first run warms it up. */
async function measure(pipeline: Pipeline, count: number): Promise<number> {
  try {
    await pipeline.run(count);
    const started = performance.now();
    await pipeline.run(count);
    return Math.round(1000 * count / (performance.now() - started));
  } finally {
    await pipeline.stop();
  }
}

async function main(): Promise<void> {
  const { frames = "300", out = "frame.bmp" } = parseArgs(process.argv.slice(2), {
    string: ["frames", "out"],
    unknown(word: string): void {
      throw new Error(`Unknown argument "${word}": expected --frames N or --out FILE.bmp`);
    },
  });
  if (!/^[1-9]\d{0,6}$/.test(frames)) {
    throw new Error(`--frames must be a whole number from 1 to 9999999, got "${frames}"`);
  }
  if (out === "") throw new Error("--out needs a file name");
  const count = Number(frames);
  const pipeline = await withBlocks(WORKER);
  const [{ shown, missed }] = await Promise.all([
    display(pipeline.shaded.subscribe(), count),
    pipeline.run(count, out),
  ]);
  console.log(`${frames} frames arrived in order, and the last is in ${out}`);
  console.log(`the display showed ${shown} of them, and missed ${missed}`);
  const shared = await measure(pipeline, count);
  const posted = await measure(await withPostMessage(WORKER), count);
  console.log(`shared blocks:                       ${shared} frames a second`);
  console.log(`postMessage, transferred and reused: ${posted} frames a second`);
}

try {
  await main();
} catch (error) {
  console.error((error as Error).message);
  process.exit(1); // On Deno a stage that still waits would keep the process alive.
}
