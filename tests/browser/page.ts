/** Loads a page in a tab of any browser, and calls into it. */

import { fromWire, toWire } from "./site/wire.ts";

/**
 * Loads `url` and runs `body`. An uncaught or logged error there, as CSP gives, fails it at once,
 * unless it matches `expected`.
 */
export function visit(page, url, body, expected) {
  return new Promise((resolve, reject) => {
    const fail = (error) => expected?.test(error.message) || reject(error);
    page.removeAllListeners("pageerror").on("pageerror", fail);
    page.removeAllListeners("console").on("console", (line) => {
      if (line.type() === "error") fail(new Error(line.text()));
    });
    page.goto(url).then(() => body(page)).then(resolve, reject);
  });
}

/** Returns `run(scenario, ...args)`, which calls into `site/page.ts`. */
export function runOn(page) {
  return async (...args) =>
    fromWire(await page.evaluate((request) => globalThis.run(request), toWire(args)));
}
