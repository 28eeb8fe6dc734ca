/** What a scenario is given, and what it reports. */

import type { Algorithm } from "../mod.ts";

export interface Settings {
  scenarios: string[];
  algorithm?: Algorithm;
  threads?: [senders: number, receivers: number];
  size?: number;
  capacity: number;
  repeats: number;
  /** How long one repeat should take. */
  runMs: number;
  json: boolean;
  chart?: string;
}

/** One figure. */
export interface Row {
  scenario: string;
  work: string;
  contender: string;
  unit: string;
  median: number;
  /** The lowest and the highest repeat; from mitata, the quartiles. */
  spread: [number, number];
  /** How many times better than `versus`. */
  ratio?: number;
  versus?: string;
  /** Whether the chart shows `ratio`. */
  charted?: boolean;
  note?: string;
}

/** What a scenario works with. */
export interface Context {
  readonly settings: Settings;
  progress(text: string): void;
  skip(what: string, why: string): void;
  report(rows: Omit<Row, "scenario">[]): void;
}
