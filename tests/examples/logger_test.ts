import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { existsSync, readFileSync } from "node:fs";
import { openLog } from "../../examples/logger.ts";
import { runProgram, test } from "../support/test.ts";
import { inFolder } from "./fixtures/scratch.ts";

const PROGRAM = new URL("./fixtures/logging_program.ts", import.meta.url);
const COUNT = 20_000; // Several times what the channel holds.
const LOG = `${Array.from({ length: COUNT }, (_, i) => `línea ${i}\n`).join("")}goodbye\n`;

test("the logger example prints its ten lines before process.exit ends it", () => {
  const { status, stdout } = runProgram(new URL("../../examples/logger.ts", import.meta.url));
  assertEquals(stdout, Array.from({ length: 10 }, (_, i) => `line ${i + 1} of 10\n`).join(""));
  assertEquals(status, 0);
});

for (const [ending, code] of [["return", 0], ["exit", 3], ["throw", 1]]) {
  test(`the logger appends every line in order when the program ends by ${ending}`, () =>
    inFolder({ log: "earlier\n" }, (folder) => {
      const { status } = runProgram(PROGRAM, [ending, `${COUNT}`, `${folder}/log`]);
      assertEquals(readFileSync(`${folder}/log`, "utf8"), `earlier\n${LOG}`);
      assertEquals(status, code);
    }));
}

test("the logger names a file that it cannot open", () =>
  inFolder({}, async (folder) => {
    const path = `${folder}/missing/log`;
    await assertRejects(() => openLog(path), Error, `cannot write ${path}`);
  }));

test("the logger reports a full disk and fails the program", () => {
  const { status, stderr } = runProgram(PROGRAM, ["return", "1", "/dev/full"]);
  assertMatch(stderr, /The end of the log may be lost: .*cannot write \/dev\/full/);
  assertEquals(status, 1);
}, { skip: !existsSync("/dev/full") });
