import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import process from "node:process";
import { countInPool } from "../../examples/word_count/in_pool.ts";
import { BLOCK_BYTES, inputOf } from "../../examples/word_count/inputs.ts";
import { readOptions } from "../../examples/word_count/options.ts";
import { checkCounts } from "../../examples/word_count/report.ts";
import { Tally } from "../../examples/word_count/tally.ts";
import { textOf } from "../../examples/word_count/text.ts";
import { countPiece, piecesOf } from "../../examples/word_count/words.ts";
import { runProgram, test } from "../support/test.ts";
import { inFolder } from "./fixtures/scratch.ts";

const MAIN = new URL("../../examples/word_count/main.ts", import.meta.url);

const ENCODINGS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16 LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16 BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};

const textInput = (text) => inputOf(Buffer.from(text));

/** "\n" counts the lines. */
function assertCounts(bytes, expected, message) {
  const tally = new Tally();
  for (const piece of piecesOf([inputOf(bytes)])) {
    assert(piece.isWellFormed(), message);
    countPiece(piece, tally);
  }
  assertEquals(new Map(tally.folded()), new Map(expected), message);
}

test("words are counted alike in every encoding, with any line ending or no last one", () => {
  const lines = [
    "Café, CAFE\u0301!",
    "",
    "__proto__ ❤\ufe0fconstructor ❤\ufe0f",
    "Привет😀𠮷野 हिन्दी 42",
  ];
  const once = ["__proto__", "constructor", "привет", "𠮷野", "हिन्दी", "42"];
  const expected = [["\n", 4], ["café", 2], ...once.map((word) => [word, 1])];
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    assertCounts(encode(""), [], name);
    for (const ending of ["\n", "\r\n", "\r"]) {
      assertCounts(encode(lines.join(ending)), expected, name);
      assertCounts(encode(lines.join(ending) + ending), expected, name);
    }
  }
});

test("a word, a surrogate pair or a CRLF may straddle two blocks at any byte", () => {
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    const units = name.startsWith("UTF-16") ? BLOCK_BYTES / 2 : BLOCK_BYTES;
    for (let padding = units - 22; padding <= units; padding++) {
      const bytes = encode(`${" ".repeat(padding)}a𠮷é😀b\r\nc`);
      assertCounts(bytes, [["a𠮷é", 1], ["b", 1], ["c", 1], ["\n", 2]], `${name} at ${padding}`);
    }
  }
});

test("a word of any length is counted whole", () => {
  for (const length of [BLOCK_BYTES - 1, BLOCK_BYTES, BLOCK_BYTES + 1, 5 * BLOCK_BYTES]) {
    for (const word of ["a".repeat(length), "語".repeat(length), `a${"𠮷".repeat(length)}`]) {
      const bytes = Buffer.from(`${word} x ${word}`);
      assertCounts(bytes, [[word, 2], ["x", 1], ["\n", 1]], `${length} of ${word[1]}`);
    }
  }
});

test("bytes that are not text are refused with the cause and the fix", () => {
  for (
    const [bytes, message] of [
      [Buffer.from("café au lait", "latin1"), /not valid UTF-8 .* iconv -f WINDOWS-1252/],
      [Buffer.from("café").subarray(0, -1), /ends inside a UTF-8 character/],
      [Buffer.from("plain", "utf16le"), /UTF-16 without a byte-order mark.* iconv -f UTF-16LE/],
      [Buffer.from([0x1f, 0x8b, 8, 0]), /binary, compressed/],
      [Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), /iconv -f UTF-32/],
      [ENCODINGS["UTF-16 LE"]("a\ud800b"), /not valid UTF-16LE/],
    ]
  ) assertMatch(assertThrows(() => [...textOf(inputOf(bytes))]).message, message);
});

test("the check fails on a lost, an extra or a miscounted word", () => {
  const expected = Tally.sum([["a", 2], ["\n", 1]]);
  const check = (entries) => () => checkCounts("It", Tally.sum(entries), expected);
  assertThrows(check([["\n", 1]]), Error, 'It counted 0 of "a", and one thread counted 2');
  assertThrows(check([["a", 2], ["b", 1], ["\n", 1]]), Error, 'counted 1 of "b"');
  assertThrows(check([["a", 2], ["\n", 2]]), Error, "counted 2 lines");
});

test("an input that fails half-way ends the count in the pool with its error", async () => {
  const input = function* () {
    yield* textInput("word\n".repeat(BLOCK_BYTES))();
    throw new Error("unplugged");
  };
  await assertRejects(() => countInPool([input], 2), Error, "unplugged");
});

test("the program takes each spelling of a flag, and any file name", () => {
  const read = (line) => readOptions(line.split(" "));
  assertEquals(read("007 --top 0 - --workers=64 1e3 true -- --top -x"), {
    names: ["007", "-", "1e3", "true", "--top", "-x"],
    top: 0,
    workers: 64,
    help: false,
  });
  assertEquals([read("-h").help, read("--help a").help, read("a").top], [true, true, 10]);
  for (
    const [line, text] of [
      ["--tops 3", '"--tops"'],
      ["-t3", '"-t3"'],
      ["--top", "--top must be"],
      ["--top --workers 2", "--top must be"],
      ["--top 1e3", '"1e3"'],
      ["--workers 65", "from 1 to 64"],
    ]
  ) assertThrows(() => read(line), Error, text);
});

test("the program counts files from the user's folder and a pipe, in a pool", () =>
  inFolder({
    "long line.txt": "straße 𠮷野 ".repeat(20_000),
    "long word.txt": `${"語".repeat(100_000)} ${"語".repeat(100_000)}`,
    "windows.txt": ENCODINGS["UTF-16 BE"]("__proto__ Straße\r\n".repeat(12_288)),
    "empty.txt": "",
  }, (folder) => {
    const names = ["long line.txt", "long word.txt", "windows.txt", "empty.txt", "/dev/stdin"];
    const { status, stdout, stderr } = runProgram(MAIN, names, {
      env: { ...process.env, INIT_CWD: folder },
      input: "piped piped\npiped",
    });
    assertEquals(stdout.split("\n").slice(0, 7).map((line) => line.trim()), [
      "5 files: 12,292 lines, 64,581 words, 5 different",
      "32,288  straße",
      "20,000  𠮷野",
      "12,288  __proto__",
      "3  piped",
      `2  ${"語".repeat(40)}…`,
      "",
    ], stderr);
    assertMatch(stdout, /^WorkerPool.* lines\/s.*\none thread.* lines\/s/m);
    assertEquals(status, 0);
  }));

test("the program names every file that it cannot read, and counts nothing", () =>
  inFolder({ good: "fine", old: Buffer.from("thé vert", "latin1") }, (folder) => {
    const { status, stdout, stderr } = runProgram(MAIN, ["good", "gone", ".", "old"], {
      env: { ...process.env, INIT_CWD: folder },
    });
    assertEquals(stderr.split("\n").map((line) => line.split(";")[0]), [
      `Cannot read gone: there is no file at ${join(folder, "gone")}`,
      "Cannot read .: it is a directory",
      "Cannot read old: it is not valid UTF-8 between bytes 0 and 8",
      "",
    ]);
    assertEquals([status, stdout], [1, ""]);
  }));

test("with no file named, the program times the project's own files", () => {
  const { status, stdout, stderr } = runProgram(MAIN);
  assertMatch(stdout, /^This project's \d+ files.*The pool agrees/s, stderr);
  assertEquals(status, 0);
});
