/** What the scenarios are called. The key of each, which `--json` prints, is accepted too. */

import { SCENARIOS } from "./mod.ts";

export function nameOf(key: string): string {
  return key === "targets" ? "throughput" : key;
}

export function keyOf(name: string): string {
  return Object.keys(SCENARIOS).find((key) => nameOf(key) === name) ?? name;
}
