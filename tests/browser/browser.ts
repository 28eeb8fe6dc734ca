/** One browser for the file that imports this. */

import { after } from "node:test";
import { browserName, launch } from "./launch.ts";

export const browser = await launch(browserName);
after(() => browser.close());

// Loading a page again gives a fresh one, for much less than a new tab costs.
const sharedPage = await browser.newPage();

function visit(page, url, body, expected) {
  return new Promise((resolve, reject) => {
    const fail = (error) => expected?.test(error.message) || reject(error);
    page.removeAllListeners("pageerror").on("pageerror", fail);
    page.removeAllListeners("console").on("console", (line) => {
      if (line.type() === "error") fail(new Error(line.text()));
    });
    page.goto(url).then(() => body(page)).then(resolve, reject);
  });
}

/**
 * Loads `url` and runs `body`. An uncaught or logged error there, as CSP gives, fails it at once,
 * unless it matches `expected`.
 */
export async function withPage(url, body, expected) {
  if (expected === undefined) return visit(sharedPage, url, body);
  // Firefox reports errors late, so in the shared tab they would fail the next test.
  const page = await browser.newPage();
  try {
    await visit(page, url, body, expected);
  } finally {
    await page.close();
    await sharedPage.bringToFront();
  }
}
