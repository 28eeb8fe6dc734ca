/** Prints each failure as it comes, and a suite's totals after its last job. */

import type { Outcome } from "./job.ts";

const SLOWEST = 3;

export class SuiteReport {
  readonly #suite: string;
  readonly #jobs: number;
  readonly #outcomes: (Outcome & { name: string })[] = [];

  constructor(suite: string, jobs: number) {
    this.#suite = suite;
    this.#jobs = jobs;
  }

  add(name: string, outcome: Outcome): void {
    if (outcome.failed > 0) console.log(`${this.#suite}: ${name} failed\n${outcome.output}`);
    if (this.#outcomes.push({ ...outcome, name }) === this.#jobs) this.#print();
  }

  total(kind: Exclude<keyof Outcome, "output">): number {
    return this.#outcomes.reduce((sum, outcome) => sum + outcome[kind], 0);
  }

  #print(): void {
    console.log(
      `${this.#suite}: ok ${this.total("passed")}, not ok ${this.total("failed")}, ` +
        `skipped ${this.total("skipped")}, in ${this.total("seconds").toFixed(0)} s`,
    );
    for (const { output } of this.#outcomes) {
      for (const note of output.match(/^note: .*$/gm) ?? []) console.log(`  ${note}`);
    }
    if (this.#jobs <= SLOWEST) return;
    const slowest = this.#outcomes.toSorted((a, b) => b.seconds - a.seconds).slice(0, SLOWEST);
    const times = slowest.map(({ name, seconds }) => `${name} ${seconds.toFixed(0)} s`);
    console.log(`  slowest: ${times.join(", ")}`);
  }
}
