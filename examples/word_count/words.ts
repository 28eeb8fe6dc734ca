/** Cuts text into pieces that can be counted apart, and counts the words of one. */

import type { Input } from "./inputs.ts";
import { LINE_END, type Tally } from "./tally.ts";
import { textOf } from "./text.ts";

/** Small files share a piece. Each ends in a line end, so their words stay apart. */
const MIN_PIECE_LENGTH = 32 * 1024;

const [UNKNOWN, IN_WORD, OUTSIDE] = [0, 1, 2];
const kinds = new Uint8Array(0x110000);

function isInWord(code: number): boolean {
  if (kinds[code] === UNKNOWN) {
    kinds[code] = /[\p{L}\p{M}\p{N}_]/u.test(String.fromCodePoint(code)) ? IN_WORD : OUTSIDE;
  }
  return kinds[code] === IN_WORD;
}

/** Where the word that `text` ends in begins. */
function startOfLastWord(text: string): number {
  for (let end = text.length; end > 0;) {
    const start = text.codePointAt(end - 2)! > 0xffff ? end - 2 : end - 1;
    if (!isInWord(text.codePointAt(start)!)) return end;
    end = start;
  }
  return 0;
}

/** Yields the text of `inputs` in pieces, none of which ends inside a word. */
export function* piecesOf(inputs: readonly Input[]): Generator<string> {
  let carried = "";
  for (const input of inputs) {
    for (const block of textOf(input)) {
      const cut = carried.length + block.length < MIN_PIECE_LENGTH ? 0 : startOfLastWord(block);
      if (cut > 0) yield carried + block.slice(0, cut);
      carried = cut > 0 ? block.slice(cut) : carried + block;
    }
  }
  yield carried;
}

/** Adds the lines of a piece to `tally`, and its words as they are spelled. */
export function countPiece(piece: string, tally: Tally): void {
  let lines = 0;
  for (let start = 0, at = 0; at < piece.length;) {
    const code = piece.codePointAt(at)!;
    const next = at + (code > 0xffff ? 2 : 1);
    if (!isInWord(code)) {
      if (start < at) tally.add(piece.slice(start, at));
      if (code === 10) lines++;
      start = next;
    }
    at = next;
  }
  if (lines > 0) tally.add(LINE_END, lines);
}
