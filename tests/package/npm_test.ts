import { assert, assertEquals, assertMatch } from "@std/assert";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { executable, ROOT } from "../../scripts/runtimes.ts";
import { newProject, OLD_NODE, packed, plainProject, RUNNERS, tool } from "./projects.ts";
import { emptyFolder, run, sideBySide } from "./shell.ts";

const manifest = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));

/** These take long to unpack, and `npm ci` has shown that they install. */
const NOT_FOR_THE_BUILD = ["@arethetypeswrong/cli", "bun", "puppeteer-core", "vite"];
const SUM = '{"sum":500500}';
const BENCHMARK = ["--quick", "--scenario", "latency", "--repeats", "1", "--json"];

function installedIn(project) {
  const names = readdirSync(join(project, "node_modules")).filter((name) => !name.startsWith("."));
  return names.flatMap((name) =>
    name.startsWith("@")
      ? readdirSync(join(project, "node_modules", name)).map((inner) => `${name}/${inner}`)
      : name
  );
}

async function assertBenchmarkRuns(runtime, cwd, ...command) {
  const report = JSON.parse(await run(cwd, ...command, ...BENCHMARK));
  assertMatch(report.runtime, new RegExp(`^${runtime} `));
  assert(report.rows.length > 0);
}

const [tarball, project] = await Promise.all([packed(), plainProject()]);
console.log(`note: the machine's own Node is ${await run(project, "node", "--version")}`);

sideBySide("the npm package", (test) => {
  test("a git URL installs a built package and nothing else", async () => {
    // A repository of the working tree, so that uncommitted changes are tested too.
    const repository = emptyFolder();
    const files = await run(
      ROOT,
      "git",
      "ls-files",
      "-z",
      "--cached",
      "--others",
      "--exclude-standard",
    );
    for (const file of files.split("\0").filter((file) => file && existsSync(ROOT + file))) {
      cpSync(ROOT + file, join(repository, file));
    }
    const devDependencies = { ...manifest.devDependencies };
    for (const name of NOT_FOR_THE_BUILD) delete devDependencies[name];
    writeFileSync(
      join(repository, "package.json"),
      JSON.stringify({ ...manifest, devDependencies }),
    );
    await run(repository, "git", "init");
    await run(repository, "git", "add", ".");
    const identity = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"];
    await run(repository, "git", ...identity, "commit", "-m", "Copy the working tree");

    const project = newProject();
    await run(project, "npm", "install", `git+${pathToFileURL(repository)}`);
    assertEquals(installedIn(project), [manifest.name]);
    for (const runner of RUNNERS) {
      assertEquals(await run(project, ...runner, "two_workers.mjs"), SUM);
    }
  });

  test("the tarball holds the build and the sources that its maps name, and no tests", async () => {
    const files = (await run(project, "tar", "tzf", tarball)).split("\n");
    const expected =
      /^package\/(dist\/.*\.(js|js\.map|d\.ts)|src\/.*\.ts|(dist\/cjs\/)?package\.json|README\.md|LICENSE)$/;
    assertEquals(files.filter((file) => !expected.test(file)), []);
    assert(files.includes("package/LICENSE"));
  });

  test("the tarball passes publint", async () => {
    await run(ROOT, tool("publint"), "run", tarball, "--strict");
  });

  test("the tarball passes are-the-types-wrong", async () => {
    await run(ROOT, tool("attw"), tarball);
  });

  test("installing the tarball installs nothing else", () => {
    assertEquals(installedIn(project), [manifest.name]);
  });

  test("a two-worker program runs on Deno, Bun, current Node and the machine's Node", async () => {
    for (const runner of RUNNERS) {
      assertEquals(await run(project, ...runner, "two_workers.mjs"), SUM);
    }
  });

  test("so does a pool, which lets the process end and loses no line of a task's", async () => {
    for (const runner of RUNNERS) {
      assertEquals(
        await run(project, ...runner, "pool.mjs"),
        "WorkerCrashedError\n3\n7",
        runner[0],
      );
    }
    // As before Node 20.16.
    const old = "--import=data:text/javascript,delete process.getBuiltinModule";
    assertEquals(await run(project, "node", old, "pool.mjs"), "WorkerCrashedError\n3\n7");
  });

  test("the pool's benchmarks run from the package, and name the peers that they lack", async () => {
    const flags = ["--quick", "--scenario", "pool,startup", "--repeats", "1", "--json"];
    const { rows, skipped } = JSON.parse(
      await run(project, "npx", "--no", "--", "lockfree-queues-bench", ...flags),
    );
    assertEquals(skipped, [
      "piscina: it is not installed",
      "tinypool: it is not installed",
      "a process that makes 200 calls: piscina is not installed",
    ]);
    assert(rows.some(({ contender }) => contender === "WorkerPool"));
  });

  test("the start-up benchmark runs from the package, beside piscina", async () => {
    const copy = emptyFolder();
    cpSync(project, copy, { recursive: true });
    cpSync(`${ROOT}node_modules/piscina`, join(copy, "node_modules/piscina"), { recursive: true });
    const command = `node_modules/${manifest.name}/${manifest.bin["lockfree-queues-bench"]}`;
    const flags = ["--quick", "--scenario", "startup", "--repeats", "1", "--json"];
    const { rows } = JSON.parse(await run(copy, executable("bun"), command, ...flags));
    assertEquals(rows.map(({ contender }) => contender), [
      "piscina",
      "WorkerPool",
      "WorkerPool, pool/worker",
    ]);
  });

  test("require gets the same copy as import, or the CommonJS one where it cannot", async () => {
    for (const runner of RUNNERS) {
      assertEquals(await run(project, ...runner, "one_copy.cjs"), "same same same", runner[0]);
    }
    assertEquals(
      await run(project, ...OLD_NODE, "one_copy.cjs"),
      "copy copy copy",
    );
  });

  test("so does require in a bundle", async () => {
    const bundle = join(emptyFolder(), "bundle.cjs");
    const source = 'import("@lockfree/queues").then(({ codecs }) => ' +
      'console.log(codecs === require("@lockfree/queues").codecs));';
    writeFileSync(join(project, "both.cjs"), source);
    await run(project, tool("esbuild"), "both.cjs", "--bundle", `--outfile=${bundle}`);
    assertEquals(await run(project, "node", bundle), "true");
  });

  test("a project that has msgpackr 1.x installs the library, and keeps its version", async () => {
    for (const version of ["1.0.0", "1.12.1"]) {
      const project = newProject();
      const dependencies = { msgpackr: version };
      writeFileSync(join(project, "package.json"), JSON.stringify({ dependencies }));
      await run(project, "npm", "install", "--omit=optional", "--ignore-scripts", tarball);
      const kept = readFileSync(join(project, "node_modules/msgpackr/package.json"), "utf8");
      assertEquals(JSON.parse(kept).version, version);
      assertEquals(await run(project, "node", "two_workers.mjs"), SUM);
    }
  });

  test("the benchmark runs through npx, from the tarball alone", async () => {
    const npx = ["npx", "--yes", "--cache", emptyFolder(), `file:${tarball}`];
    await assertBenchmarkRuns("node", emptyFolder(), ...npx);
  });

  test("the benchmark runs through bunx, after bun add", async () => {
    const project = newProject();
    await run(project, executable("bun"), "add", tarball);
    assertEquals(installedIn(project), [manifest.name]);
    await assertBenchmarkRuns("bun", project, tool("bunx"), "--bun", "--no-install", manifest.name);
  });

  test("with msgpackr added, the msgpack subpath runs everywhere and bundles", async () => {
    const project = newProject();
    const msgpackr = `msgpackr@${manifest.devDependencies.msgpackr}`;
    await run(project, "npm", "install", "--omit=optional", tarball, msgpackr);
    const bundles = emptyFolder();
    const [byEsbuild, byBun] = ["esbuild.mjs", "bun.mjs"].map((name) => join(bundles, name));
    await run(
      project,
      tool("esbuild"),
      "rich.mjs",
      "--bundle",
      "--format=esm",
      `--outfile=${byEsbuild}`,
    );
    await run(project, executable("bun"), "build", "rich.mjs", `--outfile=${byBun}`);
    for (
      const command of [
        [executable("deno"), "run", "--no-prompt", "rich.mjs"],
        ...RUNNERS.slice(1).map((runner) => [...runner, "rich.mjs"]),
        ["node", byEsbuild],
        ["node", byBun],
      ]
    ) {
      assertEquals(await run(project, ...command), "1970-01-01T00:00:00.000Z");
    }
  });
});
