/** What the main thread and the workers say to each other. */

import type { ChannelHandle } from "../../mod.ts";

/** The most lines that are on their way to the workers, in either pipeline. */
export const WINDOW = 4096;

/** How many lines a `postMessage` worker counts before it gives their credit back. */
export const CREDIT_STEP = 128;

/** A worker's count of one word. */
export type Count = { word: string; count: number };

/** A worker's last count. */
export const FINISHED: Count = { word: "", count: 0 };

/** Puts a worker on the channels. */
export type Handles = { lines: ChannelHandle<string>; counts: ChannelHandle<Count> };

/** By `postMessage`: the channels, or else lines and then `null`. */
export type ToWorker = Handles | string | null;

/** By `postMessage`: credit for more lines, or a count. The first message says that it has loaded. */
export type FromWorker = number | Count;
