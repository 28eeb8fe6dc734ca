/** The benchmark's entry point. Tables go to stdout as they are ready, and progress to stderr. */

import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import process from "node:process";
import { runtime } from "../support/runtime.ts";
import { chartOf } from "./chart.ts";
import { SCENARIOS } from "./scenarios/mod.ts";
import { nameOf } from "./scenarios/names.ts";
import type { Settings } from "./context.ts";
import { UsageError } from "./flags.ts";
import { HELP, parseSettings } from "./settings.ts";
import { type Report, tableOf } from "./table.ts";

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
  else if (text !== "") process.stderr.write(`${text}\n`);
}

async function run(settings: Settings): Promise<Report> {
  const report: Report = {
    runtime: `${runtime} ${process.versions[runtime]}`,
    machine: `${cpus().length} cores, ${cpus()[0]?.model.trim() ?? process.arch}`,
    rows: [],
    skipped: [],
  };
  const print = (text: string): void => {
    showProgress("");
    if (!settings.json) console.log(text);
  };
  print(`${report.runtime} on ${report.machine}; capacity ${settings.capacity}`);
  print(
    `Median of ${settings.repeats} runs (lowest to highest), and times better than the first row.`,
  );
  print("M/s is millions of messages a second.");
  for (const [i, scenario] of settings.scenarios.entries()) {
    print(`\n${nameOf(scenario)}: ${SCENARIOS[scenario].about}`);
    await SCENARIOS[scenario].run({
      settings,
      progress: (text) =>
        showProgress(`[${i + 1}/${settings.scenarios.length}] measuring ${text}…`),
      skip(what, why): void {
        report.skipped.push(`${what}: ${why}`);
        print(`  skipped ${what}: ${why}`);
      },
      report(figures): void {
        const rows = figures.map((figure) => ({ scenario, ...figure }));
        report.rows.push(...rows);
        if (rows.length > 0) print(tableOf(rows));
      },
    });
  }
  showProgress("");
  return report;
}

try {
  const settings = parseSettings(process.argv.slice(2));
  if (settings === undefined) {
    console.log(HELP);
  } else {
    const report = await run(settings);
    if (settings.json) console.log(JSON.stringify(report, null, 2));
    if (settings.chart !== undefined) writeFileSync(settings.chart, chartOf([report]));
  }
} catch (error) {
  console.error(error instanceof UsageError ? `Error: ${error.message}. See --help.` : error);
  process.exit(error instanceof UsageError ? 2 : 1);
}
