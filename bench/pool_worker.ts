/** The same tasks for this library's pool. */

import { serve } from "../src/pool/mod.ts";
import { answer, compute } from "./peer_worker.ts";
import { slowWakeUps } from "./work/wake_ups.ts";

const table = { answer, compute, slowWakeUps: (ms: number): void => void slowWakeUps(ms) };

export const tasks: typeof table = serve(table);
