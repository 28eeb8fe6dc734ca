/** The pool behind the server. */

import { WorkerPool } from "../../src/pool/mod.ts";
import { Database } from "./database.ts";
import { Overloaded, type Service } from "./http.ts";
import { Metrics } from "./metrics.ts";
import type { tasks } from "./tasks.ts";

export interface Limits {
  /** By default, the cores less one. */
  readonly workers?: number;
  /** Pages that are being rendered or wait for it. More are refused. */
  readonly backlog: number;
  /** Milliseconds that one page may take to render. */
  readonly renderMs: number;
}

const HEALTH_MS = 5000;

export async function startService(worker: URL, limits: Limits): Promise<Service> {
  const database = new Database();
  const metrics = new Metrics();
  const pool = WorkerPool.create<typeof tasks>({
    worker,
    size: limits.workers,
    host: { loadTheme: (tenant) => database.loadTheme(tenant) },
    onSettled: (report) => metrics.record(report),
    onWorkerError(error) {
      metrics.add("worker_errors_total");
      console.error(error.message);
    },
  });
  await pool.started();

  // The pool's own `maxPending` would refuse the health check as well.
  let pages = 0;
  return {
    async render(tenant, markdown, signal) {
      if (pages >= limits.backlog) {
        metrics.add("refused_total");
        throw new Overloaded();
      }
      pages++;
      try {
        const options = { key: tenant, signal, runTimeout: limits.renderMs };
        return await pool.run("render", [tenant, markdown], options);
      } finally {
        pages--;
      }
    },
    health: () => pool.run("ping", [], { priority: "high", timeout: HEALTH_MS }),
    metrics: () => metrics.text({ ...pool.stats, database_queries_total: database.queries }),
    close: (timeout) => pool.close({ waiting: "reject", timeout }),
  };
}
