/** Draws, for one or more runs, the ratios that are marked `charted`. The scale is logarithmic. */

import { isSame, ratioText, type Report } from "./table.ts";

const COLOURS = ["#0072b2", "#e69f00", "#009e73"];
const [LEFT, WIDTH, TOP, BAR, GAP] = [300, 860, 70, 11, 12];
const [LOWEST, HIGHEST] = [0.5, 500];

function x(ratio: number): number {
  const share = Math.log(Math.min(Math.max(ratio, LOWEST), HIGHEST) / LOWEST) /
    Math.log(HIGHEST / LOWEST);
  return Math.round(LEFT + share * (WIDTH - LEFT - 40));
}

function text(left: number, top: number, content: string, attributes: string = ""): string {
  return `<text x="${left}" y="${top}" ${attributes}>${
    content.replaceAll("&", "&amp;").replaceAll("<", "&lt;")
  }</text>`;
}

export function chartOf(reports: Report[]): string {
  const rows = reports.flatMap(({ rows }) => rows)
    .filter((row) => row.charted && row.ratio !== undefined)
    .filter((row, i, all) => all.findIndex((other) => isSame(row, other)) === i);
  const pitch = Math.max(2, reports.length) * BAR + GAP;
  const height = TOP + rows.length * pitch + 10;
  const parts = [
    `<rect width="${WIDTH}" height="${height}" fill="white"/>`,
    text(
      12,
      22,
      "Times faster than the peer in the same run. Left of 1× is slower.",
      'font-size="14"',
    ),
    ...reports.map(({ runtime }, i) =>
      text(12 + 100 * i, 42, `■ ${runtime}`, `fill="${COLOURS[i % COLOURS.length]}"`)
    ),
    ...[1, 10, 100].flatMap((ratio) => [
      `<path d="M${x(ratio)} ${TOP - 6}V${height - 10}" stroke="#ccc"/>`,
      text(x(ratio), TOP - 10, `${ratio}×`, 'text-anchor="middle"'),
    ]),
  ];
  for (const [i, row] of rows.entries()) {
    const top = TOP + i * pitch;
    parts.push(
      text(LEFT - 8, top + 12, `${row.work}: ${row.contender}`, 'text-anchor="end"'),
      text(LEFT - 8, top + 25, `against ${row.versus}`, 'text-anchor="end" fill="#666"'),
    );
    for (const [j, report] of reports.entries()) {
      const { ratio } = report.rows.find((other) => isSame(row, other)) ?? {};
      if (ratio === undefined) continue;
      const y = top + j * BAR;
      const [from, to] = [Math.min(x(1), x(ratio)), Math.max(x(1), x(ratio))];
      parts.push(
        `<rect x="${from}" y="${y}" width="${to - from}" height="${BAR - 1}" fill="${
          COLOURS[j % COLOURS.length]
        }"/>`,
        text(to + 5, y + BAR - 2, ratioText(ratio), 'font-size="10"'),
      );
    }
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="11">\n${
    parts.join("\n")
  }\n</svg>\n`;
}
