// The shape of the built files: how many, what is in each, and how they read in a stack trace.

import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { rollup } from "rollup";
import { keepNames } from "../../scripts/build/names.ts";
import { ROOT } from "../../scripts/runtimes.ts";
import { OLD_NODE, plainProject, RUNNERS, tool } from "./projects.ts";
import { emptyFolder, run, sideBySide } from "./shell.ts";

const PACKAGE = "node_modules/@lockfree/queues";
const FORMATS = ["dist", "dist/cjs"];

const project = await plainProject();
const installed = join(project, PACKAGE);

const read = (...path) => readFileSync(join(...path), "utf8");
const scriptsIn = (folder) =>
  readdirSync(join(installed, folder)).filter((file) => file.endsWith(".js"));

/** The files of a format that have a map. `sources` are paths in the package. */
function mappedIn(folder) {
  return scriptsIn(folder).flatMap((file) => {
    const code = read(installed, folder, file);
    const name = /^\/\/# sourceMappingURL=(.+)$/m.exec(code)?.[1];
    if (name === undefined) return [];
    const map = JSON.parse(read(installed, folder, name));
    const sources = map.sources.map((source) =>
      relative(installed, join(installed, folder, source)).replaceAll("\\", "/")
    );
    return { path: join(folder, file), code, map, sources };
  });
}

sideBySide("the built files", (test) => {
  test("the entry points share a thread's state, however each is loaded", async () => {
    const expected = "8\n0\nCannot serve: this worker has called serve already\n5\n3";
    const mixed = ["require", "import", "require"];
    for (const runner of RUNNERS) {
      assertEquals(await run(project, ...runner, "one_state.cjs", ...mixed), expected, runner[0]);
    }
    for (const way of ["import", "require"]) {
      assertEquals(await run(project, ...OLD_NODE, "one_state.cjs", way, way, way), expected, way);
    }
  });

  test("a worker runs without the files of the caller's half and of the channel", async () => {
    const copy = emptyFolder();
    cpSync(project, copy, { recursive: true });
    const lean = join(copy, "lean");
    cpSync(installed, join(lean, PACKAGE), { recursive: true });
    const unwanted = FORMATS.flatMap(mappedIn)
      .filter(({ sources }) => sources.some((file) => /^src\/(pool\/caller|channel)\//.test(file)));
    assertEquals(unwanted.length, 2 * FORMATS.length);
    for (const { path } of unwanted) rmSync(join(lean, PACKAGE, path));
    const serve = "serve({ add: (a, b) => a + b });";
    writeFileSync(
      join(lean, "tasks.mjs"),
      `import { serve } from "@lockfree/queues/pool/worker"; ${serve}`,
    );
    writeFileSync(join(lean, "tasks.cjs"), `require("@lockfree/queues/pool").${serve}`);
    for (const runner of RUNNERS) {
      assertEquals(await run(copy, ...runner, "call.mjs", "lean/tasks.mjs"), "3", runner[0]);
    }
    assertEquals(await run(copy, ...OLD_NODE, "call.mjs", "lean/tasks.cjs"), "3");
  });

  test("a bundler leaves the caller's half out of a worker that imports the whole pool", async () => {
    const flags = ["--bundle", "--format=esm"];
    const code = await run(project, tool("esbuild"), "runners/tasks.mjs", ...flags);
    assertStringIncludes(code, "Cannot serve");
    assert(!code.includes("WorkerCrashedError"));
  });

  test("a stack trace has the source's names, and with maps its files and lines", async () => {
    const withMaps = (runner) =>
      /node$/.test(runner[0]) ? [...runner, "--enable-source-maps"] : runner;
    for (
      const [runner, way] of [...RUNNERS.map((each) => [each, "import"]), [OLD_NODE, "require"]]
    ) {
      const stack = await run(project, ...withMaps(runner), "trace.cjs", way);
      assertMatch(stack, /at (\w+\.)?create \(.*src\/channel\/shared_channel\.ts:/);
      const [, line] = /at (?:\w+\.)?checkInteger \(.*src\/checks\.ts:(\d+):/.exec(stack) ?? [];
      assertMatch(read(ROOT, "src/checks.ts").split("\n")[line - 1] ?? stack, /throw new /);
    }
    assertMatch(await run(project, "node", "trace.cjs"), /at checkInteger \(.*dist\/\w+\.js:/);
  });

  test("each format is a few files, and has each module once", () => {
    for (const folder of FORMATS) {
      assert(scriptsIn(folder).length <= 8, scriptsIn(folder).join());
      const sources = mappedIn(folder).flatMap(({ sources }) => sources);
      assert(sources.includes("src/channel/shared_channel.ts"));
      assertEquals(sources, [...new Set(sources)]);
    }
  });

  test("the entry points export what their sources do", async () => {
    const { exports } = JSON.parse(read(ROOT, "deno.json"));
    const built = JSON.parse(read(installed, "package.json")).exports;
    const namesOf = async (...path) => Object.keys(await import(pathToFileURL(join(...path))));
    for (const entry of [".", "./pool", "./pool/worker"]) {
      const names = await namesOf(ROOT, exports[entry]);
      assertEquals(await namesOf(installed, built[entry].default), names);
      const required = await import(pathToFileURL(join(installed, built[entry].require)));
      assertEquals(Object.keys(required.default).sort(), names);
      assertEquals(names.filter((name) => required[name] === undefined), []);
    }
    assertEquals(await namesOf(ROOT, exports["./pool/worker"]), [
      "currentTask",
      "serve",
      "transfer",
    ]);
  });

  test("the maps lead each class and function to its declaration, which has the same name", () => {
    for (const { path, code, map, sources } of FORMATS.flatMap(mappedIn)) {
      const texts = sources.map((source) => read(installed, source));
      assertEquals(texts, sources.map((source) => read(ROOT, source)));
      if (map.sourcesContent?.[0]) assertEquals(map.sourcesContent, texts);
      const lookup = new SourceMap(map);
      let found = 0;
      for (const [line, text] of code.split("\n").entries()) {
        const match = /^(?:let \S+ = |async )?(?:class|function\*?) ([\w$]+)/.exec(text);
        if (match === null || match[1].startsWith("_interop")) continue; // That is Rollup's own.
        const { originalSource, originalLine } = lookup.findEntry(line, match[0].length - 1);
        assert(originalSource !== undefined, `${path}: ${text} has no source`);
        const original = texts[map.sources.indexOf(originalSource)].split("\n")[originalLine];
        assert(original.split(/[^\w$]+/).includes(match[1]), `${path}: ${text} is not ${original}`);
        found++;
      }
      assert(found > 0, path);
    }
  });

  test("no constant or class has become a var, and all is ASCII", () => {
    for (const { path, code } of FORMATS.flatMap(mappedIn)) {
      assertEquals(code.match(/^var .*|.*[\u0080-\uffff].*/gm), null, path);
    }
  });

  test("things of the same name in two modules both keep it", async () => {
    const module = `export const early = plain();
      function plain() { return 1; }
      async function* steps() {}
      class Job {}
      const arrow = () => {}, Anonymous = class {};
      export const names = [plain, steps, Job, arrow, Anonymous].map(({ name }) => name);`;
    const main = `import { names as a } from "a"; import { names as b } from "b";
      export default [a, b];`;
    const source = {
      name: "source",
      resolveId: (id) => id,
      load: (id) => id === "main" ? main : module,
    };
    const build = await rollup({ input: "main", treeshake: false, plugins: [source, keepNames] });
    const [{ code }] = (await build.generate({})).output;
    const built = await import(`data:text/javascript,${encodeURIComponent(code)}`);
    const names = ["plain", "steps", "Job", "arrow", "Anonymous"];
    assertEquals(built.default, [names, names]);
  });

  test("the benchmark has each of its programs, and no copy of the library", () => {
    const scripts = scriptsIn("dist/bench");
    const programs = readdirSync(`${ROOT}bench`).filter((file) =>
      /(worker|_process)\.ts$/.test(file)
    );
    assertEquals(programs.filter((file) => !scripts.includes(file.replace(/ts$/, "js"))), []);
    const code = scripts.map((file) => read(installed, "dist/bench", file)).join("\n");
    assertMatch(code, /^import \{.*\bSharedQueue\b.*\} from '\.\.\/\w+\.js';$/m);
    assertEquals(code.match(/class (SharedChannel|SharedQueue|WorkerPool)\b/g), null);
  });
});
