// Installs the development dependencies unless they match the lock file. It runs before Deno is
// there, so it is plain JavaScript for the machine's own Node.

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";

const root = new URL("../", import.meta.url);
const stamp = new URL("node_modules/.installed", root);
const wanted = createHash("sha256").update(readFileSync(new URL("package-lock.json", root))).digest(
  "hex",
);

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
  console.error("Installing Deno, Bun and the other development dependencies…");
  // Its output goes to stderr, which keeps stdout for the command that was asked for.
  const { status } = spawnSync("npm ci --include=dev", {
    cwd: root,
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(stamp, wanted);
}
