/** Figures as text. */

import type { Row } from "./context.ts";

/** What one run of the tool found. `--json` prints it. */
export interface Report {
  runtime: string;
  machine: string;
  rows: Row[];
  skipped: string[];
}

/** Three significant digits, without an exponent. */
export function figure(value: number): string {
  return String(Number(value.toPrecision(3)));
}

export function ratioText(ratio: number): string {
  return `${Number(ratio.toPrecision(ratio < 10 ? 2 : 3))}×`;
}

/** Whether two rows, from different runs, measure the same thing. */
export function isSame(a: Row, b: Row): boolean {
  return a.scenario === b.scenario && a.work === b.work && a.contender === b.contender;
}

/** Rows that share their work, under its name. */
export function tableOf(rows: Row[]): string {
  const lines: string[] = [];
  for (const [i, row] of rows.entries()) {
    const { work, contender, unit, median, spread, ratio, note } = row;
    if (work !== rows[i - 1]?.work) lines.push(`  ${work}`);
    lines.push(
      [
        `    ${contender}`.padEnd(30),
        `${figure(median).padStart(8)} ${unit.padEnd(3)}`,
        (spread[0] === spread[1] ? "" : `(${figure(spread[0])} to ${figure(spread[1])})`).padEnd(
          22,
        ),
        (ratio === undefined ? "" : ratioText(ratio)).padStart(6),
        note ?? "",
      ].join(" ").trimEnd(),
    );
  }
  return lines.join("\n");
}
