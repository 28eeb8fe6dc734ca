// The benchmark as a tool. Nothing here looks at how fast anything is.

import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { chartOf } from "../bench/chart.ts";
import { UsageError } from "../bench/flags.ts";
import { parseSettings } from "../bench/settings.ts";
import { tableOf } from "../bench/table.ts";
import { expectedSum, payloadOf, Tally } from "../bench/work/payloads.ts";
import { runProgram, test } from "./support/test.ts";

const MAIN = new URL("../bench/main.ts", import.meta.url);

test("the benchmark names a bad flag", () => {
  for (
    const [args, text] of [
      ["--speed 1", '"--speed"'],
      ["targets", '"targets"'],
      ["--scenario nope", "latency"],
      ["--algorithm nope", "mpmc"],
      ["--size 4", "from 8"],
      ["--size -8", 'got "-8"'],
      ["--no-json", '"--no-json"'],
      ["--size 1GiB", "1GiB"],
      ["--capacity", "--capacity"],
      ["--chart --json", "needs a file name"],
      ["--quick maybe", '"maybe"'],
      ["-- nope", '"nope"'],
      ["-qx", '"-qx"'],
      ["--threads 0x1", "--threads"],
      ["--algorithm spsc --threads 2x1", "one sender"],
      ["--scenario fober --size 64", "does not apply"],
    ]
  ) assertThrows(() => parseSettings(args.split(" ")), UsageError, text);
  const { status, stderr } = runProgram(MAIN, ["--speed"]);
  assertEquals([status, stderr.trim()], [2, 'Error: unknown argument "--speed". See --help.']);
});

test("the benchmark takes each spelling of a flag", () => {
  const parse = (line) => parseSettings(line.split(" ").filter(Boolean));
  for (
    const [line, same] of [
      ["--quick false", ""],
      ["--quick=false --json=false", ""],
      ["--quick true --json=true", "--quick --json"],
      ["--scenario targets,idle", "--scenario throughput,idle"],
      ["--chart -", "--chart=-"],
      ["--chart -a.svg", "--chart=-a.svg"],
      ["--quick --", "--quick"],
      ["-- --quick", "--quick"],
      ["--size=1KiB --repeats 1 --repeats=2", "--size 1024 --repeats 2"],
    ]
  ) assertEquals(parse(line), parse(same), line);
  const { json, repeats, chart } = parse("--json --chart=-a=b.svg --quick");
  assertEquals([json, repeats, chart], [true, 3, "-a=b.svg"]);
  assertEquals(parse("--help"), undefined);
});

test("the benchmark measures what its flags ask for", () => {
  const args =
    "--quick --repeats 1 --json --size 16KiB --threads 2x1 --algorithm shann --capacity 3";
  const { status, stdout, stderr } = runProgram(MAIN, args.split(" "));
  assertEquals(status, 0, stderr);
  const { rows } = JSON.parse(stdout);
  assertEquals(rows.map(({ contender }) => contender), [
    "postMessage",
    "postMessage, transferred",
    "shann, bytes",
  ]);
  assert(rows.every(({ work, median }) => work === "16 KiB, 2×1" && median > 0));
});

test("the benchmark's checks catch torn, reordered and lost messages", () => {
  const payload = payloadOf("bytes", 64);
  assertThrows(() => payload.idOf(payload.make(1).fill(9, 60)), Error, "torn");
  const tally = new Tally();
  for (const id of [0, 1, 16, 17]) tally.add(id);
  assertEquals([tally.sum === expectedSum(2, 2), tally.sum === expectedSum(2, 3)], [true, false]);
  assertThrows(() => tally.add(16), Error, "out of order");
});

test("a loss is shown as plainly as a win", () => {
  const row = {
    scenario: "targets",
    work: "a < b",
    contender: "c",
    unit: "M/s",
    median: 1,
    spread: [1, 2],
    ratio: 0.8,
    versus: "d",
    charted: true,
  };
  assertStringIncludes(tableOf([row]), "0.8×");
  const chart = chartOf([{ runtime: "node", rows: [row, { ...row, work: "e", charted: false }] }]);
  assertStringIncludes(chart, "a &lt; b: c");
  assertStringIncludes(chart, ">0.8×<");
  assert(!chart.includes("e: c"));
});
