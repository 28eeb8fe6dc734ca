import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Destination } from "../../examples/logger/destination.ts";
import { runCommand } from "../../scripts/runtimes.ts";
import { runtime } from "../../support/runtime.ts";
import { runProgram, sleep, test } from "../support/test.ts";
import { inFolder } from "./fixtures/scratch.ts";

const PROGRAM = new URL("./fixtures/logging_program.ts", import.meta.url);

function logOf(count) {
  const lines = Array.from({ length: count }, (_, i) => `${`línea ${i}`.padEnd(1000)}\n`);
  return `${lines.join("")}goodbye\n`;
}

test("the logger example prints its ten lines before process.exit ends it", () => {
  const { status, stdout } = runProgram(new URL("../../examples/logger/main.ts", import.meta.url));
  const lines = stdout.trimEnd().split("\n").map((text) => JSON.parse(text).line);
  assertEquals(lines, [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  assertEquals(status, 0);
});

test("the logger appends every line to a file, and those of a later exit handler", () =>
  inFolder({ log: "earlier\n" }, (folder) => {
    const count = 10_000; // More than the channel holds.
    const { status } = runProgram(PROGRAM, ["exit", `${count}`, `${folder}/log`]);
    assert(readFileSync(`${folder}/log`, "utf8") === `earlier\n${logOf(count)}`, "lines differ");
    assertEquals(status, 3);
  }));

for (const [ending, code] of [["return", 0], ["exit", 3], ["throw", 1]]) {
  test(`the logger waits for a slow reader when the program ends by ${ending}`, async () => {
    const count = 1000; // More than a pipe holds, and less than the channel.
    const child = spawn(...runCommand(runtime, fileURLToPath(PROGRAM), [ending, `${count}`]), {
      timeout: 60_000,
      killSignal: "SIGKILL",
    });
    const closed = once(child, "close");
    let output = "";
    child.stdout.setEncoding("utf8").on("data", (text) => output += text).pause();
    await once(child.stderr, "data");
    await sleep(100); // A logger that did not wait would be gone by now.
    child.stdout.resume();
    const [status] = await closed;
    assert(output === logOf(count), `got ${output.length} of ${logOf(count).length} characters`);
    assertEquals(status, code);
  });
}

for (const ending of ["rethrow", "native exit", "stack overflow", "exit in an earlier handler"]) {
  test(`the logger has the last line when the program ends by ${ending}`, () => {
    assertEquals(runProgram(PROGRAM, [ending, "2"]).stdout, logOf(2));
  });
}

test("the logger names a file that it cannot open", () =>
  inFolder({}, async (folder) => {
    const path = `${folder}/missing/log`;
    await assertRejects(() => Destination.open(path), Error, `cannot write ${path}`);
  }));

test("the logger reports a full disk and fails the program", () => {
  const { status, stderr } = runProgram(PROGRAM, ["return", "1", "/dev/full"]);
  assertMatch(stderr, /The end of the log may be lost: .*cannot write \/dev\/full/);
  assertEquals(status, 1);
  // A program that goes on hears of it at once.
  assertMatch(runProgram(PROGRAM, ["wait", "1", "/dev/full"]).stdout, /cannot write \/dev\/full/);
}, { skip: !existsSync("/dev/full") });
