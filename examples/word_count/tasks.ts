/** The workers' side. Each keeps a tally of the pieces that it gets, and gives it up at the end. */

import { serve } from "../../src/pool/mod.ts";
import { Tally } from "./tally.ts";
import { countPiece } from "./words.ts";

const tally = new Tally();

export const tasks = serve({
  start: (): void => {},
  count: (piece: string): void => countPiece(piece, tally),
  total: (): Map<string, number> => new Map(tally.folded()),
});
