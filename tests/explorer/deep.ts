/**
 * The deep search. It prints the schedules explored for each algorithm, and exits with 1 on a failure,
 * or if a whole run gives too few of them to the default channel and the pool.
 *
 * Usage: node tests/explorer/deep.ts [--seed N] [part of a scenario's name]
 *        node tests/explorer/deep.ts --replay SCHEDULE "name of the scenario"
 */

import process from "node:process";
import { parseArgs } from "node:util";
import { Thread } from "../../support/threads.ts";
import { Explorer, report } from "./explorer.ts";
import { RACES, scenarioNamed } from "./scenarios/mod.ts";
import { FREEZES, STEP_BOUNDS } from "./scenarios/progress.ts";
import { describeShare, isEnough, shareOf } from "./share.ts";

/** Each keeps one core busy. */
const EXPLORERS = 2;
/** Ends a search whose code loops without an atomic step. */
const SEARCH_DEADLINE_MS = 15 * 60_000;

function planSearches(seed) {
  const random = { kind: "random", count: 1500, seed };
  const freeze = { kind: "freeze", count: 5, seed };
  const race = ({ threads, pool, echo }) => {
    // A pool's threads take many more steps, and so get a preemption less and more random schedules.
    const bound = (threads.length === 2 ? 3 : 2) - (pool || echo ? 1 : 0);
    return [
      { kind: "bounded", bound },
      { kind: "bounded", bound: bound - 1, fine: true },
      { ...random, count: pool ? 7500 : echo ? 500 : random.count },
    ];
  };
  return [
    ...RACES.map((scenario) => ({ scenario, searches: race(scenario) })),
    ...FREEZES.map((scenario) => ({ scenario, searches: [freeze] })),
    ...STEP_BOUNDS.map((scenario) => ({ scenario, searches: [freeze, random] })),
  ];
}

async function searchInTime(explorer, scenario, search) {
  const timer = setTimeout(() => {
    console.error(`${scenario.name}: no result after ${SEARCH_DEADLINE_MS} ms`);
    process.exit(1);
  }, SEARCH_DEADLINE_MS);
  const outcome = await explorer.search(scenario, search);
  clearTimeout(timer);
  if (outcome.failure !== undefined) console.error(`${report(scenario, outcome.failure)}\n`);
  return outcome;
}

function printTable(rows) {
  const columns = ["scenarios", "bounded", "random", "freeze", "schedules", "failures"];
  const line = (title, cell) =>
    console.log(title.padEnd(36) + columns.map((column) => cell(column).padStart(11)).join(""));
  const sum = (some) => (column) =>
    some.reduce((total, row) => total + (row[column] ?? 0), 0).toLocaleString("en-US");
  line("", (column) => column);
  for (const [subject, some] of Map.groupBy(rows, (row) => row.scenario.subject)) {
    line(subject, sum(some));
  }
  line("total", sum(rows));
}

/** Returns whether every search passed, and if the run is `whole`, whether the share is enough. */
async function explore(jobs, whole) {
  const started = performance.now();
  const rows = jobs.map(({ scenario }) => ({ scenario, scenarios: 1, schedules: 0 }));
  const pending = jobs.entries();
  await Promise.all(Array.from({ length: EXPLORERS }, async () => {
    const explorer = await Explorer.start(Thread.start);
    for (const [i, { scenario, searches }] of pending) {
      const row = rows[i];
      for (const search of searches) {
        const { schedules, failure } = await searchInTime(explorer, scenario, search);
        row[search.kind] = (row[search.kind] ?? 0) + schedules;
        row.schedules += schedules;
        if (failure === undefined) continue;
        row.failures = 1;
        break;
      }
    }
  }));
  printTable(rows);
  const share = shareOf(rows);
  if (whole) console.log(describeShare(share));
  console.log(`in ${((performance.now() - started) / 1000).toFixed(0)} s`);
  return rows.every(({ failures }) => failures === undefined) && (!whole || isEnough(share));
}

async function replay(scenario, schedule) {
  const explorer = await Explorer.start(Thread.start);
  const { failure } = await searchInTime(explorer, scenario, { kind: "replay", schedule });
  if (failure === undefined) console.log(`${scenario.name}: this schedule passes`);
  return failure === undefined;
}

const { values, positionals: [name = ""] } = parseArgs({
  options: { replay: { type: "string" }, seed: { type: "string", default: "2" } },
  allowPositionals: true,
});
const jobs = planSearches(Number(values.seed)).filter((job) => job.scenario.name.includes(name));
if (jobs.length === 0 || !/^\d+$/.test(values.seed)) {
  console.error(
    jobs.length === 0 ? `No scenario's name has "${name}"` : "The seed must be a whole number",
  );
  process.exit(2);
}
const passed = values.replay === undefined
  ? await explore(jobs, name === "")
  : await replay(scenarioNamed(name), values.replay);
process.exit(passed ? 0 : 1);
