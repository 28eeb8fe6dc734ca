/** Finds the browser that the browser tests drive. */

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";

const NAMES = ["chromium", "google-chrome", "chromium-browser"];

/** The executable that `CHROMIUM` names, or else the first one on `PATH`. */
export function findChromium(): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return process.env.CHROMIUM ||
    NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}
