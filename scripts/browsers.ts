/** Finds the browsers that the browser tests drive. */

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";

const COMMANDS = {
  chromium: ["chromium", "google-chrome", "chromium-browser"],
  firefox: ["firefox-esr", "firefox"],
};

export type Browser = keyof typeof COMMANDS;

export const BROWSERS = Object.keys(COMMANDS) as readonly Browser[];

/** The executable that `CHROMIUM` or `FIREFOX` names, or else the first one on `PATH`. */
export function findBrowser(browser: Browser): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return process.env[browser.toUpperCase()] ||
    COMMANDS[browser].flatMap((name) => folders.map((folder) => join(folder, name)))
      .find(existsSync);
}

export function whyMissing(browser: Browser): string {
  return `no ${browser} is on PATH or named by ${browser.toUpperCase()}`;
}
