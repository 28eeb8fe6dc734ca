/** Cuts text into messages, and counts the words of one. Both pipelines do this same work. */

import { BLOCK_BYTES, type Input } from "./inputs.ts";
import { LINE_END, type Tally } from "./tally.ts";
import { textOf } from "./text.ts";

/** The longest word, in UTF-16 units, that waits for the rest of its line. */
const MAX_CARRIED = BLOCK_BYTES;

/** A carried word and a block, at three bytes a unit, and some room for a count beside them. */
export const MAX_MESSAGE_BYTES = 3 * (MAX_CARRIED + BLOCK_BYTES) + 128;

const WORD_OR_LINE_END = /[\p{L}\p{M}\p{N}_]+|\n/gu;
const SEPARATOR = /[^\p{L}\p{M}\p{N}_]/u;
const UP_TO_LAST_SEPARATOR = /^.*[^\p{L}\p{M}\p{N}_]/su;

/**
 * Yields the lines of `inputs`. A line that goes on in the next block is cut between two words. A
 * word that may not fit a message cannot be cut, so it goes straight into `longWords`.
 */
export function* linesOf(inputs: readonly Input[], longWords: Tally): Generator<string> {
  for (const input of inputs) {
    let carried = ""; // The word that the blocks so far end in.
    for (const block of textOf(input)) {
      const first = block.search(SEPARATOR);
      if (first < 0) {
        carried += block;
        continue;
      }
      carried += block.slice(0, first);
      if (carried.length > MAX_CARRIED) {
        longWords.addFolded(carried);
        carried = "";
      }
      const stop = UP_TO_LAST_SEPARATOR.exec(block)![0].length;
      for (let start = first; start < stop;) {
        const end = block.indexOf(LINE_END, start) + 1 || stop;
        yield carried + block.slice(start, end);
        carried = "";
        start = end;
      }
      carried = block.slice(stop);
    }
  }
}

export function countLine(line: string, tally: Tally): void {
  for (const word of line.match(WORD_OR_LINE_END) ?? []) tally.add(word);
}
