/** Lists the checkout's files. */

import { readdirSync, statSync } from "node:fs";
import { ROOT } from "../runtimes.ts";

/** Sorted paths from the checkout's root, with forward slashes on any system. */
export function filesUnder(folder: string): string[] {
  return readdirSync(ROOT + folder, { recursive: true, encoding: "utf8" })
    .map((file) => `${folder}/${file.replaceAll("\\", "/")}`)
    .filter((file) => statSync(ROOT + file).isFile())
    .sort();
}
