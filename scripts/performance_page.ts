/**
 * Runs the benchmark on the three runtimes, and rewrites the tables and the chart in
 * `docs/`. A scenario's table stands between `<!-- name -->` and `<!-- end -->`.
 *
 * Usage: npm run bench:docs -- [scenario...]
 */

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { chartOf } from "../bench/chart.ts";
import type { Row } from "../bench/context.ts";
import { SCENARIOS } from "../bench/scenarios/mod.ts";
import { keyOf, nameOf } from "../bench/scenarios/names.ts";
import { figure, isSame, ratioText, type Report } from "../bench/table.ts";
import type { Runtime } from "../support/runtime.ts";
import { executable, NODE_CACHE, ROOT, runCommand, RUNTIMES } from "./runtimes.ts";

const PAGES = ["performance", "measurements", "fober"].map((name) => `${ROOT}docs/${name}.md`);

function cell(row: Row | undefined): string {
  if (row === undefined) return "";
  const { median, spread: [low, high], ratio, note } = row;
  const parts = [
    figure(median) +
    (low === high || median <= 0 ? "" : ` ±${Math.round(50 * (high - low) / median)}%`),
  ];
  if (ratio !== undefined) {
    parts.push(`**${ratioText(ratio)}**`);
  }
  if (note !== undefined) parts.push(note);
  return parts.join(", ");
}

function table(reports: Report[]): string {
  // A peer may not run everywhere.
  const { rows } = reports.reduce((a, b) => b.rows.length > a.rows.length ? b : a);
  const lines = rows.map((row, i) => [
    row.work === rows[i - 1]?.work && row.unit === rows[i - 1].unit
      ? ""
      : `${row.work} (${row.unit})`,
    row.contender,
    ...reports.map((report) => cell(report.rows.find((other) => isSame(row, other)))),
  ]);
  const head = ["work", "contender", ...reports.map(({ runtime }) => runtime)];
  return [head, head.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join(
    "\n",
  );
}

function measure(runtime: Runtime, scenario: string): Report {
  const flags = ["--scenario", scenario, "--repeats", "9", "--json"];
  const report: Report = JSON.parse(
    execFileSync(...runCommand(runtime, `${ROOT}bench/main.ts`, flags), {
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
      env: { ...process.env, ...NODE_CACHE },
    }),
  );
  const missing = report.skipped.filter((text) => !text.includes("does not run here"));
  if (missing.length > 0) throw new Error(`${runtime} skipped ${missing.join("; ")}`);
  return report;
}

const chosen = process.argv.length > 2 ? process.argv.slice(2).map(keyOf) : Object.keys(SCENARIOS);
for (const scenario of chosen) {
  const block = new RegExp(`<!-- ${nameOf(scenario)} -->[^]*?<!-- end -->`);
  const page = PAGES.find((file) => block.test(readFileSync(file, "utf8")));
  if (page === undefined) throw new Error(`No page has a place for the scenario "${scenario}"`);
  const reports = RUNTIMES.map((runtime) => measure(runtime, scenario));
  const text = `<!-- ${nameOf(scenario)} -->\n\n${table(reports)}\n\n<!-- end -->`;
  writeFileSync(page, readFileSync(page, "utf8").replace(block, () => text));
  if (scenario === "targets") writeFileSync(`${ROOT}docs/performance.svg`, chartOf(reports));
  execFileSync(executable("deno"), ["fmt", "-q", page]);
}
