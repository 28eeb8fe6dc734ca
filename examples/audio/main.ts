/**
 * A worker makes sound, an AudioWorklet plays it, and the page shows how full their channel is.
 *
 * Usage: npm run audio -- [port]
 */

import process from "node:process";
import { serve } from "./server.ts";

const { url } = await serve(Number(process.argv[2] ?? 0));
console.log(`Open ${url} and press Play. Ctrl+C stops the server.`);
