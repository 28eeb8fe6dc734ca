import { assert, assertEquals, assertMatch } from "@std/assert";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { executable, ROOT } from "../../scripts/runtimes.ts";
import { test } from "../support/test.ts";
import { newProject, packed } from "./projects.ts";
import { DEADLINE_MS, emptyFolder, run } from "./shell.ts";

const manifest = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
const tool = (name) => `${ROOT}node_modules/.bin/${name}`;
const installTest = (name, body) => test(name, body, { deadline: DEADLINE_MS });

const RUNNERS = [
  [executable("deno"), "run", "--allow-read=."], // For a worker to load its own file.
  [executable("bun"), "--no-install"],
  [executable("node")],
  ["node"],
];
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

function assertBenchmarkRuns(runtime, cwd, ...command) {
  const report = JSON.parse(run(cwd, ...command, ...BENCHMARK));
  assertMatch(report.runtime, new RegExp(`^${runtime} `));
  assert(report.rows.length > 0);
}

const tarball = packed();
const project = newProject();
run(project, "npm", "install", tarball);
console.log(`note: the machine's own Node is ${run(project, "node", "--version")}`);

installTest("the tarball holds the build and no sources or tests", () => {
  const files = run(project, "tar", "tzf", tarball).split("\n");
  const expected =
    /^package\/(dist\/.*\.(js|d\.ts)|(dist\/cjs\/)?package\.json|README\.md|LICENSE)$/;
  assertEquals(files.filter((file) => !expected.test(file)), []);
  assert(files.includes("package/LICENSE"));
});

installTest("the tarball passes publint", () => {
  run(ROOT, tool("publint"), "run", tarball, "--strict");
});

installTest("the tarball passes are-the-types-wrong", () => {
  run(ROOT, tool("attw"), tarball);
});

installTest("installing the tarball installs nothing else", () => {
  assertEquals(installedIn(project), [manifest.name]);
});

installTest("a two-worker program runs on Deno, Bun, current Node and the machine's Node", () => {
  for (const runner of RUNNERS) assertEquals(run(project, ...runner, "two_workers.mjs"), SUM);
});

installTest("so does a pool, which lets the process end and loses no line of a task's", () => {
  for (const runner of RUNNERS) {
    assertEquals(run(project, ...runner, "pool.mjs"), "WorkerCrashedError\n3\n7", runner[0]);
  }
  // As before Node 20.16.
  const old = "--import=data:text/javascript,delete process.getBuiltinModule";
  assertEquals(run(project, "node", old, "pool.mjs"), "WorkerCrashedError\n3\n7");
});

installTest("the pool's benchmark runs from the package, and names the peers that it lacks", () => {
  const flags = ["--quick", "--scenario", "pool", "--repeats", "1", "--json"];
  const { rows, skipped } = JSON.parse(
    run(project, "npx", "--no", "--", "lockfree-queues-bench", ...flags),
  );
  assertEquals(skipped, ["piscina: it is not installed", "tinypool: it is not installed"]);
  assert(rows.some(({ contender }) => contender === "WorkerPool"));
});

installTest("require gets the same copy as import, or the CommonJS one where it cannot", () => {
  for (const runner of RUNNERS) {
    assertEquals(run(project, ...runner, "one_copy.cjs"), "same same", runner[0]);
  }
  // As before Node 20.19.
  assertEquals(
    run(project, "node", "--no-experimental-require-module", "one_copy.cjs"),
    "copy copy",
  );
});

installTest("so does require in a bundle", () => {
  const bundle = join(emptyFolder(), "bundle.cjs");
  const source = 'import("@lockfree/queues").then(({ codecs }) => ' +
    'console.log(codecs === require("@lockfree/queues").codecs));';
  writeFileSync(join(project, "both.cjs"), source);
  run(project, tool("esbuild"), "both.cjs", "--bundle", `--outfile=${bundle}`);
  assertEquals(run(project, "node", bundle), "true");
});

installTest("a project that has msgpackr 1.x installs the library, and keeps its version", () => {
  for (const version of ["1.0.0", "1.12.1"]) {
    const project = newProject();
    const install = ["npm", "install", "--omit=optional", "--ignore-scripts", "--save-exact"];
    run(project, ...install, `msgpackr@${version}`);
    run(project, ...install, tarball);
    const kept = readFileSync(join(project, "node_modules/msgpackr/package.json"), "utf8");
    assertEquals(JSON.parse(kept).version, version);
    assertEquals(run(project, "node", "two_workers.mjs"), SUM);
  }
});

installTest("the benchmark runs through npx, from the tarball alone", () => {
  const npx = ["npx", "--yes", "--cache", emptyFolder(), `file:${tarball}`];
  assertBenchmarkRuns("node", emptyFolder(), ...npx);
});

installTest("the benchmark runs through bunx, after bun add", () => {
  const project = newProject();
  run(project, executable("bun"), "add", tarball);
  assertEquals(installedIn(project), [manifest.name]);
  assertBenchmarkRuns("bun", project, tool("bunx"), "--bun", "--no-install", manifest.name);
});

installTest("with msgpackr added, the msgpack subpath runs everywhere and bundles", () => {
  const project = newProject();
  const msgpackr = `msgpackr@${manifest.devDependencies.msgpackr}`;
  run(project, "npm", "install", "--omit=optional", tarball, msgpackr);
  const bundles = emptyFolder();
  const [byEsbuild, byBun] = ["esbuild.mjs", "bun.mjs"].map((name) => join(bundles, name));
  run(project, tool("esbuild"), "rich.mjs", "--bundle", "--format=esm", `--outfile=${byEsbuild}`);
  run(project, executable("bun"), "build", "rich.mjs", `--outfile=${byBun}`);
  for (
    const command of [
      [executable("deno"), "run", "--no-prompt", "rich.mjs"],
      ...RUNNERS.slice(1).map((runner) => [...runner, "rich.mjs"]),
      ["node", byEsbuild],
      ["node", byBun],
    ]
  ) {
    assertEquals(run(project, ...command), "1970-01-01T00:00:00.000Z");
  }
});

installTest("a git URL installs a built package and nothing else", () => {
  // A repository of the working tree, so that uncommitted changes are tested too.
  const repository = emptyFolder();
  const files = run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter((file) => file && existsSync(ROOT + file))) {
    cpSync(ROOT + file, join(repository, file));
  }
  run(repository, "git", "init");
  run(repository, "git", "add", ".");
  const identity = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"];
  run(repository, "git", ...identity, "commit", "-m", "Copy the working tree");

  const project = newProject();
  run(project, "npm", "install", `git+${pathToFileURL(repository)}`);
  assertEquals(installedIn(project), [manifest.name]);
  for (const runner of RUNNERS) assertEquals(run(project, ...runner, "two_workers.mjs"), SUM);
});
