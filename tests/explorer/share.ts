/** Keeps a third of the schedules for what most users run: the default channel and the pool. */

import { assert } from "@std/assert";
import { withFake } from "../support/test.ts";
import { byDefault } from "./scenarios/channels.ts";

export const isMostUsed = (scenario) => scenario.pool === true || byDefault(scenario);

/** Each row is `{ scenario, schedules }`. */
export function shareOf(rows) {
  const sum = (some) => some.reduce((total, { schedules }) => total + schedules, 0);
  return sum(rows.filter(({ scenario }) => isMostUsed(scenario))) / sum(rows);
}

export const isEnough = (share) => share >= 1 / 3;

export function describeShare(share) {
  const percent = (100 * share).toFixed(1);
  return `The default channel and the pool had ${percent}% of the schedules, and need a third`;
}

/** `explorer.verify`, which must also keep to the share. */
export async function verifyWithShare(explorer, scenarios, searchesFor) {
  const rows = [];
  const search = explorer.search.bind(explorer);
  async function counted(scenario, options) {
    const outcome = await search(scenario, options);
    rows.push({ scenario, schedules: outcome.schedules });
    return outcome;
  }
  await withFake(explorer, "search", counted, () => explorer.verify(scenarios, searchesFor));
  const share = shareOf(rows);
  assert(isEnough(share), describeShare(share));
}
