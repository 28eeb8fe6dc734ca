/** One browser for the file that imports this. */

import { after } from "node:test";
import { browserName, launch } from "./launch.ts";
import { visit } from "./page.ts";

export const browser = await launch(browserName);
after(() => browser.close());

// Loading a page again gives a fresh one, for much less than a new tab costs.
const sharedPage = await browser.newPage();

/** A {@link visit} in this browser. */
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
