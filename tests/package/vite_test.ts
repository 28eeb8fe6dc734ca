import { assertEquals, assertMatch } from "@std/assert";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { preview } from "vite";
import { ROOT } from "../../scripts/runtimes.ts";
import { browser } from "../browser/chromium.ts";
import { ISOLATION } from "../browser/isolation.ts";
import { test } from "../support/test.ts";
import { DEADLINE_MS, installedProject } from "./shell.ts";

test(
  "Vite builds a page with a pool, unconfigured and without a warning, and it runs",
  async () => {
    const root = join(installedProject().project, "site");
    const build = spawnSync(`${ROOT}node_modules/.bin/vite`, ["build"], {
      cwd: root,
      encoding: "utf8",
      timeout: DEADLINE_MS,
    });
    assertEquals([build.status, build.stderr], [0, ""]);
    const server = await preview({
      root,
      preview: { host: "127.0.0.1", port: 0, headers: ISOLATION },
    });
    try {
      const page = await browser.newPage();
      await page.goto(server.resolvedUrls.local[0]);
      await page.waitForFunction("document.title");
      assertMatch(
        await page.title(),
        /^WorkerCrashedError: .* exited \| WorkerStartError: .*could not load its file.* \| 3$/,
      );
      await page.close();
    } finally {
      await server.close();
    }
  },
  { deadline: DEADLINE_MS },
);
