/** The same tasks for this library's pool. */

import { serve, transfer } from "../src/pool/mod.ts";
import { answer, compute, echo, rows } from "./peer_worker.ts";
import { slowWakeUps } from "./work/wake_ups.ts";

const table = {
  answer,
  compute,
  echo,
  rows,
  move: (buffer: ArrayBuffer): ArrayBuffer => transfer(buffer, [buffer]),
  slowWakeUps: (ms: number): void => void slowWakeUps(ms),
};

export const tasks: typeof table = serve(table);
