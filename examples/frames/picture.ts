/** The work on a frame. A pixel is `0xAARRGGBB`. */

import { Buffer } from "node:buffer";

export const [WIDTH, HEIGHT] = [1920, 1080];
export const FRAME_BYTES = 4 * WIDTH * HEIGHT;

const BAR_WIDTH = 120;

/** A row for each of the sky's colours. V8 copies into shared memory faster than it fills that. */
let skyRows: Buffer[] | undefined;

function skyRow(red: number): Buffer {
  const row = new Uint32Array(WIDTH).fill(0xff000000 | red << 16 | 96 << 8 | 255 - red);
  return Buffer.from(row.buffer);
}

function drawSky({ buffer, byteOffset }: Uint32Array): void {
  const bytes = new Uint8Array(buffer, byteOffset, FRAME_BYTES);
  // Into shared memory, `set` is the faster on Deno, and `copy` on Node.
  const sets = "Deno" in globalThis || buffer instanceof ArrayBuffer;
  skyRows ??= Array.from({ length: 255 }, (_, red) => skyRow(red));
  for (let y = 0; y < HEIGHT; y++) {
    const row = skyRows[255 * y / HEIGHT | 0];
    if (sets) bytes.set(row, 4 * WIDTH * y);
    else row.copy(bytes, 4 * WIDTH * y);
  }
}

/** A sky, and a bar that moves with the frame's number. The first pixel holds that number. */
export function draw(pixels: Uint32Array, n: number): void {
  const left = 16 * n % (WIDTH - BAR_WIDTH);
  drawSky(pixels);
  for (let y = 0; y < HEIGHT; y++) {
    pixels.fill(0xffffffff, y * WIDTH + left, y * WIDTH + left + BAR_WIDTH);
  }
  pixels[0] = n;
}

/** Darkens a band for subtitles. */
export function shade(pixels: Uint32Array): void {
  for (let i = WIDTH * (HEIGHT - 200); i < WIDTH * (HEIGHT - 80); i++) {
    pixels[i] = pixels[i] >>> 1 & 0x7f7f7f | 0xff000000;
  }
}

/** Throws unless this is frame `n`, drawn and shaded. */
export function check(pixels: Uint32Array, n: number): void {
  const inBar = WIDTH * (HEIGHT - 100) + 16 * n % (WIDTH - BAR_WIDTH);
  if (pixels[0] !== n || pixels[inBar] !== 0xff7f7f7f) throw new Error(`Frame ${n} is wrong`);
}

/** A BMP file with 32 bits a pixel, top row first. */
export function toBitmap(pixels: Uint32Array): Uint8Array {
  const headerBytes = 54;
  const file = new Uint8Array(headerBytes + FRAME_BYTES);
  const view = new DataView(file.buffer);
  file.set([0x42, 0x4d]);
  [file.length, 0, headerBytes, 40, WIDTH, -HEIGHT, 32 << 16 | 1]
    .forEach((field, i) => view.setInt32(2 + 4 * i, field, true));
  file.set(new Uint8Array(pixels.buffer, pixels.byteOffset, FRAME_BYTES), headerBytes);
  return file;
}
