/**
 * The single-threaded count that the pipelines are checked against. It walks the text character by
 * character, and uses none of their code for cutting lines or finding words.
 */

import type { Input } from "./inputs.ts";
import { LINE_END, Tally } from "./tally.ts";
import { textOf } from "./text.ts";

const UNKNOWN = 0;
const IN_WORD = 1;
const OUTSIDE = 2;

const kinds = new Uint8Array(0x110000);

function isInWord(code: number): boolean {
  if (kinds[code] === UNKNOWN) {
    const inWord = /\p{Letter}|\p{Mark}|\p{Number}|_/u.test(String.fromCodePoint(code));
    kinds[code] = inWord ? IN_WORD : OUTSIDE;
  }
  return kinds[code] === IN_WORD;
}

/** Adds the lines and words of `input` to `total`. */
export function countAlone(input: Input, total: Tally): void {
  const spellings = new Tally();
  let word = "";
  for (const block of textOf(input)) {
    let start = 0;
    for (let at = 0; at < block.length;) {
      const code = block.codePointAt(at)!;
      const next = at + (code > 0xffff ? 2 : 1);
      if (!isInWord(code)) {
        word += block.slice(start, at);
        if (word !== "") spellings.add(word);
        if (block[at] === LINE_END) spellings.add(LINE_END);
        word = "";
        start = next;
      }
      at = next;
    }
    word += block.slice(start);
  }
  for (const [spelling, count] of spellings) total.addFolded(spelling, count);
}
