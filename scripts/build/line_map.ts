/**
 * Keeps only what a source map says about lines. Deno reads a map when it loads the file, and one that
 * has every column took longer than the code.
 */

import { decode, encode } from "@jridgewell/sourcemap-codec";
import type { SourceMap } from "rollup";

export function lineMap(map: SourceMap): string {
  const lines = decode(map.mappings).map((segments) =>
    segments.filter(([, source, line], i) =>
      i === 0 || source !== segments[i - 1][1] || line !== segments[i - 1][2]
    )
  );
  return JSON.stringify({ ...map, mappings: encode(lines) });
}
