/** The pools that are compared, behind one interface. */

import { WorkerPool } from "../../src/pool/mod.ts";
import type { tasks } from "../pool_worker.ts";
import { load } from "./peers.ts";

export interface Pool {
  answer(request: unknown): Promise<unknown>;
  compute(ms: number): Promise<unknown>;
  echo(value: unknown): Promise<unknown>;
  rows(count: number): Promise<unknown>;
  /** The buffer is moved there and back. */
  move(buffer: ArrayBuffer): Promise<unknown>;
  stop(): Promise<unknown>;
}

export const PEERS = ["piscina", "tinypool"] as const;
export type Peer = typeof PEERS[number];

/** How a peer is set: how many calls it gives a worker at once, and whether that waits on atomics. */
interface PeerSetting {
  readonly atOnce: number;
  readonly atomics: boolean;
}

interface OwnPool extends Pool {
  slowWakeUps(ms: number): Promise<unknown>;
}

export function openOwn(worker: URL, size: number): OwnPool {
  const pool = WorkerPool.create<typeof tasks>({ worker, size });
  const { answer, compute, echo, rows, slowWakeUps } = pool.call;
  const move: Pool["move"] = (buffer) => pool.run("move", [buffer], { transfer: [buffer] });
  return { answer, compute, echo, rows, move, slowWakeUps, stop: () => pool.close() };
}

export async function openPeer(
  peer: Peer,
  worker: URL,
  size: number,
  { atOnce, atomics }: PeerSetting,
): Promise<Pool> {
  const options = {
    filename: worker.href,
    minThreads: size,
    maxThreads: size,
    concurrentTasksPerWorker: atOnce,
  };
  const pool = peer === "piscina"
    ? new (await load(peer)).Piscina({
      ...options,
      atomics: atomics ? "sync" : "disabled",
      recordTiming: false,
    })
    : new (await load(peer)).Tinypool({ ...options, useAtomics: atomics });
  const [answer, compute, echo, rows] = ["answer", "compute", "echo", "rows"]
    .map((name) => ({ name }));
  return {
    answer: (request) => pool.run(request, answer),
    compute: (ms) => pool.run(ms, compute),
    echo: (value) => pool.run(value, echo),
    rows: (count) => pool.run(count, rows),
    move: (buffer) => pool.run(buffer, { name: "move", transferList: [buffer] }),
    stop: () => pool.destroy(),
  };
}
