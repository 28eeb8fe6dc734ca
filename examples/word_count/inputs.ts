/** Sources of bytes that can be read again, since each of the two counts reads them anew. */

import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const BLOCK_BYTES = 128 * 1024;

/** Yields the bytes from the start, in blocks. A block is valid until the next is asked for. */
export type Input = () => Iterable<Uint8Array>;

const ROOT = fileURLToPath(new URL("../../", import.meta.url));

function* blocksOf(fd: number, size: number): Generator<Uint8Array> {
  const block = new Uint8Array(BLOCK_BYTES);
  for (let at = 0; at < size;) {
    const length = fs.readSync(fd, block, 0, Math.min(BLOCK_BYTES, size - at), at);
    if (length === 0) throw new Error("it shrank while it was being read; count a copy of it");
    at += length;
    yield block.subarray(0, length);
  }
}

/** Copies a stream to a file that has no name, so that nothing is left however the program ends. */
async function spool(stream: AsyncIterable<Uint8Array>): Promise<Input> {
  const path = join(tmpdir(), `word-count-${randomUUID()}`);
  let fd: number;
  try {
    fd = fs.openSync(path, "wx+", 0o600);
    fs.unlinkSync(path);
  } catch (cause) {
    throw new Error(`no copy of it can be kept in ${tmpdir()}; set TMPDIR to another folder`, {
      cause,
    });
  }
  let size = 0;
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length;) at += fs.writeSync(fd, chunk, at, chunk.length - at);
    size += chunk.length;
  }
  return () => blocksOf(fd, size);
}

/** npm runs a script in the project's folder, and leaves the user's own in `INIT_CWD`. */
function userPath(name: string): string {
  return resolve(process.env.INIT_CWD ?? ".", name);
}

/** Opens a file, a pipe, or `-` for standard input. What is appended later is not counted. */
export async function openInput(name: string): Promise<Input> {
  if (name === "-" || name === "/dev/stdin") return await spool(process.stdin);
  const path = userPath(name);
  const stats = fs.statSync(path);
  if (stats.isDirectory()) {
    throw new Error(`it is a directory; name the files in it, as in ${join(name, "*.txt")}`);
  }
  // A pipe can be read only once, and a file that the system makes up on demand has size 0.
  if (!stats.isFile() || stats.size === 0) return await spool(fs.createReadStream(path));
  return function* (): Generator<Uint8Array> {
    const fd = fs.openSync(path, "r");
    try {
      yield* blocksOf(fd, stats.size);
    } finally {
      fs.closeSync(fd);
    }
  };
}

/** The cause of a failure to read `name`, and its remedy. */
export function explain(name: string, error: Error & { code?: string }): string {
  switch (error.code) {
    case "ENOENT":
    case "ENOTDIR":
      return `there is no file at ${userPath(name)}; check the name`;
    case "EACCES":
    case "EPERM":
      return "permission denied; give this user the right to read it";
    default:
      return error.message;
  }
}

export function inputOf(bytes: Uint8Array): Input {
  return function* (): Generator<Uint8Array> {
    for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
      yield bytes.subarray(at, at + BLOCK_BYTES);
    }
  };
}

/** This project's source and documentation, held in memory. */
export function projectInputs(folder: string = ROOT): Input[] {
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (/^(\.|node_modules$|dist$)/.test(entry.name)) return [];
    if (entry.isDirectory()) return projectInputs(path);
    return entry.isFile() && /\.(ts|md)$/.test(entry.name) ? [inputOf(fs.readFileSync(path))] : [];
  });
}
