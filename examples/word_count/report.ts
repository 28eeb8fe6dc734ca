/** The text that the program prints. */

import { LINE_END, type Tally } from "./tally.ts";

const SHOWN_CHARACTERS = 40;

function grouped(value: number): string {
  return Math.round(value).toLocaleString("en-US");
}

export function quantity(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function shortened(word: string): string {
  const head = [...word.slice(0, 2 * SHOWN_CHARACTERS)].slice(0, SHOWN_CHARACTERS).join("");
  return head === word ? word : `${head}…`;
}

/** The totals, and the `top` commonest words. */
export function describeCounts(tally: Tally, top: number): string {
  const words = [...tally].filter(([word]) => word !== LINE_END);
  const total = words.reduce((sum, [, count]) => sum + count, 0);
  words.sort(([a, aCount], [b, bCount]) => bCount - aCount || (a < b ? -1 : 1));
  return [
    `${quantity(tally.get(LINE_END), "line")}, ${quantity(total, "word")}, ` +
    `${grouped(words.length)} different`,
    ...words.slice(0, top).map(([word, n]) => `${grouped(n).padStart(13)}  ${shortened(word)}`),
  ].join("\n");
}

export function describeRate(name: string, lines: number, ms: number): string {
  const rate = grouped(lines === 0 ? 0 : 1000 * lines / ms);
  return `${name.padEnd(26)}${rate.padStart(11)} lines/s${grouped(ms).padStart(9)} ms`;
}

/** Throws unless `name` has counted every word as the single thread did. */
export function checkCounts(name: string, actual: Tally, expected: Tally): void {
  const word = actual.differenceFrom(expected);
  if (word === undefined) return;
  const what = word === LINE_END ? "lines" : `of "${shortened(word)}"`;
  throw new Error(
    `${name} counted ${actual.get(word)} ${what}, and one thread counted ${expected.get(word)}. ` +
      "If a file changed during the run, count a copy of it",
  );
}
