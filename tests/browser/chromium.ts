/** One headless Chromium for the file that imports this. */

import { after } from "node:test";
import { chromium } from "playwright-core";
import { findChromium } from "../../scripts/chromium.ts";

export const browser = await chromium.launch({
  executablePath: findChromium(),
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--autoplay-policy=no-user-gesture-required",
  ],
});
after(() => browser.close());

// Loading a page again gives a fresh one, for much less than a new tab costs.
const page = await browser.newPage({ viewport: { width: 800, height: 600 } });

/** Loads `url` and runs `body`. An uncaught or logged error there, as CSP gives, fails it at once. */
export function withPage(url, body) {
  return new Promise((resolve, reject) => {
    page.removeAllListeners("pageerror").on("pageerror", reject);
    page.removeAllListeners("console").on("console", (line) => {
      if (line.type() === "error") reject(new Error(line.text()));
    });
    page.goto(url).then(() => body(page)).then(resolve, reject);
  });
}
