/**
 * Runs the benchmark on the three runtimes, and rewrites the tables and the chart of
 * `docs/performance.md`. A scenario's table stands between `<!-- name -->` and `<!-- end -->`.
 *
 * Usage: npm run bench:docs -- [flags of the benchmark]
 */

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { chartOf } from "../bench/chart.ts";
import type { Row } from "../bench/harness.ts";
import { figure, isMiss, isSame, ratioText, type Report } from "../bench/table.ts";
import { executable, NODE_CACHE, ROOT, runCommand, RUNTIMES } from "./runtimes.ts";

const PAGE = `${ROOT}docs/performance.md`;

function cell(row: Row | undefined): string {
  if (row === undefined) return "";
  const { median, spread: [low, high], ratio, target, note } = row;
  const parts = [
    figure(median) + (low === high ? "" : ` ±${Math.round(50 * (high - low) / median)}%`),
  ];
  if (ratio !== undefined) {
    parts.push(`**${ratioText(ratio)}**${isMiss(row) ? `, misses ${ratioText(target!)}` : ""}`);
  }
  if (note !== undefined) parts.push(note);
  return parts.join(", ");
}

function table(reports: Report[], scenario: string): string {
  const rows = reports[0].rows.filter((row) => row.scenario === scenario);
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

const flags = process.argv.length > 2 ? process.argv.slice(2) : ["--scenario", "all"];
const reports = RUNTIMES.map((runtime): Report =>
  JSON.parse(execFileSync(...runCommand(runtime, `${ROOT}bench/main.ts`, [...flags, "--json"]), {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    env: { ...process.env, ...NODE_CACHE },
  }))
);

let page = readFileSync(PAGE, "utf8");
for (const scenario of new Set(reports[0].rows.map((row) => row.scenario))) {
  const block = new RegExp(`<!-- ${scenario} -->[^]*?<!-- end -->`);
  if (!block.test(page)) throw new Error(`The page has no place for the scenario "${scenario}"`);
  page = page.replace(
    block,
    () => `<!-- ${scenario} -->\n\n${table(reports, scenario)}\n\n<!-- end -->`,
  );
}
writeFileSync(PAGE, page);
if (reports[0].rows.some((row) => row.scenario === "targets")) {
  writeFileSync(`${ROOT}docs/performance.svg`, chartOf(reports));
}
execFileSync(executable("deno"), ["fmt", "-q", PAGE]);
