import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { readFileSync } from "node:fs";
import { executable, ROOT } from "../../scripts/runtimes.ts";
import { run, sideBySide } from "./shell.ts";

const [jsr, npm] = ["deno.json", "package.json"].map((file) =>
  JSON.parse(readFileSync(ROOT + file, "utf8"))
);

sideBySide("the checkout", (test) => {
  test("a dry run of publishing to JSR passes, with no slow types", async () => {
    await run(ROOT, executable("deno"), "publish", "--dry-run", "--allow-dirty");
  });

  test("every export is documented", async () => {
    await run(ROOT, executable("deno"), "doc", "--lint", ...Object.values(jsr.exports));
  });

  test("the JSR and npm packages agree on name, version, exports and msgpackr", () => {
    assertEquals([jsr.name, jsr.version, jsr.license], [npm.name, npm.version, npm.license]);
    assertEquals([...Object.keys(jsr.exports), "./package.json"], Object.keys(npm.exports));
    assertEquals(jsr.imports.msgpackr, `npm:msgpackr@^${npm.devDependencies.msgpackr}`);
  });

  test("the lock files name no registry", () => {
    for (const file of ["package-lock.json", "tests/package/tools/package-lock.json"]) {
      const { packages } = JSON.parse(readFileSync(ROOT + file, "utf8"));
      assertEquals(
        Object.keys(packages).filter((name) => packages[name].resolved?.includes(":")),
        [],
      );
    }
  });

  // Deno takes a bare `deno` in a task for the npm package's script, and parses the binary as one.
  // That is why the tasks go through `env`.
  test("deno task starts its programs although Deno is installed from npm", async () => {
    assertStringIncludes(
      await run(ROOT, executable("deno"), "task", "bench", "--help"),
      "--scenario",
    );
  });

  test("a bare deno test finds the suite, and has no type error", async () => {
    const output = await run(ROOT, executable("deno"), "test", "-A", "--", "layers_test");
    assertMatch(output, /^[1-9]\d* passed, 0 failed$/m);
  });
});
