// The conventions for writing an example are in scripts/doc_examples.ts.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { allExamples, examplesIn } from "../scripts/doc_examples.ts";
import { ENTRY_POINTS } from "../scripts/entry_points.ts";
import { executable, ROOT } from "../scripts/runtimes.ts";
import { runtime } from "../support/runtime.ts";
import { runProgram, test } from "./support/test.ts";

const PACKAGE = /"(?:jsr:|npm:)?(@lockfree\/queues[\w/]*)"/g;

const examples = allExamples();
const programs = examples.filter(({ runtimes }) => runtimes.length > 0);

/** Runs it on this runtime, unless it is for another. */
function runExample({ path, runtimes }, folder) {
  const file = join(folder, path);
  return runProgram(pathToFileURL(file), [], {
    runtime: runtimes.includes(runtime) ? runtime : runtimes[0],
    cwd: dirname(file),
  });
}

/** Saves the examples inside the checkout, where its packages resolve, for the length of `body`. */
function withSaved(examples, body) {
  mkdirSync(`${ROOT}.tmp`, { recursive: true });
  const folder = mkdtempSync(`${ROOT}.tmp/examples-`);
  try {
    for (const { path, code } of examples) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(
        join(folder, path),
        code.replace(PACKAGE, (_, name) => `"${pathToFileURL(ROOT + ENTRY_POINTS.get(name))}"`),
      );
    }
    body(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function deno(cwd, command, ...args) {
  const options = { cwd, encoding: "utf8", timeout: 60_000, killSignal: "SIGKILL" };
  const run = spawnSync(executable("deno"), [command, ...args], options);
  assertEquals(run.status, 0, run.stderr);
}

for (const main of programs) {
  const { place, path, output } = main;
  test(`the example at ${place} runs`, () => {
    withSaved(examples.filter((other) => dirname(other.path) === dirname(path)), (folder) => {
      const { status, stdout, stderr } = runExample(main, folder);
      assertEquals(status, 0, stderr);
      if (output !== undefined) assertEquals(stdout, output);
    });
  });
}

/** The example with far more jobs than a channel holds, in a `try`, and with workers that throw. */
function sabotaged({ path, code }, isMain) {
  const fault = 'throw new Error("sabotage");';
  if (!isMain) return { path, code: `${fault}\n${code}` };
  const [imports] = /^(?:(?:import .*|\/\/.*|)\n)*/.exec(code);
  const body = code.slice(imports.length).replace(
    "[{ n: 2 }, { n: 3 }]",
    "Array(5000).fill({ n: 2 })",
  );
  const inWorker = imports.includes("isMainThread") ? `if (!isMainThread) ${fault}` : "";
  return {
    path,
    code: `${imports}${inWorker}\ntry {\n${body}\n} catch (error) { console.log(error.message); }`,
  };
}

for (const main of programs) {
  if (!/new Worker\(|WorkerPool\.create/.test(main.code)) continue;
  test(`the example at ${main.place} ends cleanly when its worker throws`, () => {
    const files = examples.filter((other) => dirname(other.path) === dirname(main.path))
      .map((example) => {
        const isShared = main.code.includes(`import { ${basename(example.path, ".ts")} } from "./`);
        return isShared ? example : sabotaged(example, example.runtimes.length > 0);
      });
    withSaved(files, (folder) => {
      const { status, stdout, stderr } = runExample(main, folder);
      assertEquals(status, 0, stderr);
      assert(stdout.includes("sabotage"), stdout);
    });
  });
}

if (runtime === "deno") {
  test("every TypeScript example passes a strict type check", () => {
    const paths = examples.map(({ path }) => path).filter((path) => path.endsWith("ts"));
    assert(paths.length > 10);
    withSaved(examples, (folder) => deno(folder, "check", ...paths));
  });

  test("the library needs no Deno permission", () => {
    const code = `
      import { codecs, select, SharedChannel } from "@lockfree/queues";
      import { msgpack } from "@lockfree/queues/msgpack";
      for (const codec of [codecs.string, codecs.json(), msgpack()]) {
        const channel = SharedChannel.create({ capacity: 1, codec });
        const waiting = select([channel], { timeout: 60_000 });
        await ReadableStream.from(["text"]).pipeTo(channel.writable());
        if ((await waiting).value !== "text") Deno.exit(1);
        channel.flushSync();
      }`;
    withSaved(
      [{ path: "main.js", code }],
      (folder) => deno(folder, "run", "--no-prompt", "main.js"),
    );
  });
}

test("examples are told apart by their heading, first line and words", () => {
  const block = (info, code) => `\`\`\`${info}\n${code}\n\`\`\`\n`;
  const text = [
    block("ts", "// main.ts"),
    block("ts", "// worker.ts"),
    block("text output", "done"),
    block("sh", "# not a heading"),
    block("ts ignore", "…"),
    "## Next\n",
    block("js node", "1;"),
    block("ts no-run", "2;"),
  ].join("");
  assertEquals(examplesIn("a.md", text).map((e) => [e.path, e.runtimes.join(), e.output]), [
    ["a_md_0/main.ts", "deno,bun,node", "done\n"],
    ["a_md_0/worker.ts", "", undefined],
    ["a_md_1/main.17.js", "node", undefined],
    ["a_md_1/main.20.ts", "", undefined],
  ]);
  assertThrows(() => examplesIn("a.md", block("ts norun", "")), Error, "unknown word");
});
