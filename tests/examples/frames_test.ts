import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { check, draw, FRAME_BYTES, shade } from "../../examples/frames/picture.ts";
import { runProgram, test } from "../support/test.ts";
import { inFolder } from "./fixtures/scratch.ts";

const MAIN = new URL("../../examples/frames/main.ts", import.meta.url);

test("the frames example passes its frames in order, and writes the last as a bitmap", () =>
  inFolder({}, (folder) => {
    const out = join(folder, "last.bmp");
    const { status, stdout, stderr } = runProgram(MAIN, ["--frames", "12", "--out", out]);
    assertEquals([status, stderr], [0, ""]);
    assertMatch(stdout, /^12 frames arrived in order[^]*blocks: +\d+ [^]*reused: +\d+ /);
    const [shown, missed] = stdout.match(/showed (\d+) of them, and missed (\d+)/).slice(1);
    assertEquals(Number(shown) + Number(missed), 12);
    const file = readFileSync(out);
    const header = [file.toString("latin1", 0, 2), file.readInt32LE(2), file.readInt32LE(18)];
    assertEquals(header, ["BM", file.length, 1920]);
    check(new Uint32Array(new Uint8Array(file.subarray(file.readInt32LE(10))).buffer), 11);
  }));

test("the frames example names a bad flag, and a file that it cannot write", () =>
  inFolder({}, (folder) => {
    for (
      const [args, text] of [
        [["--frames", "0"], /--frames must be/],
        [["--speed"], /Unknown argument "--speed"/],
        [["--frames", "9", "--out", join(folder, "no", "such.bmp")], /such\.bmp/],
      ]
    ) {
      const { status, stderr } = runProgram(MAIN, args);
      assertEquals(status, 1);
      assertMatch(stderr, text);
    }
  }));

test("the example's check tells a frame that is out of order, or not shaded", () => {
  const pixels = new Uint32Array(FRAME_BYTES / 4);
  draw(pixels, 3);
  assertThrows(() => check(pixels, 3), Error, "Frame 3 is wrong");
  shade(pixels);
  assertThrows(() => check(pixels, 4), Error, "Frame 4 is wrong");
});
