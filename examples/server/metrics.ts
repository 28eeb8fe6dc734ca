/** Counts calls, and prints them in Prometheus' text format. */

import type { CallReport } from "../../src/pool/mod.ts";

export class Metrics {
  readonly #counters = new Map<string, number>();

  add(name: string, amount: number = 1): void {
    this.#counters.set(name, (this.#counters.get(name) ?? 0) + amount);
  }

  record({ name, waitMs, runMs, failed }: CallReport): void {
    this.add(`calls_total{task="${name}",failed="${failed}"}`);
    this.add(`wait_seconds_total{task="${name}"}`, waitMs / 1000);
    this.add(`run_seconds_total{task="${name}"}`, runMs / 1000);
  }

  text(gauges: Record<string, number>): string {
    return [...this.#counters, ...Object.entries(gauges)]
      .map(([name, value]) => `pages_${name} ${value}\n`).join("");
  }
}
