/** From bytes to text: the one place that knows about encodings and line endings. */

import type { Input } from "./inputs.ts";

/** UTF-32 LE comes first, because its mark begins with that of UTF-16 LE. */
const MARKS: readonly (readonly [string, readonly number[]])[] = [
  ["UTF-32", [0xff, 0xfe, 0, 0]],
  ["UTF-32", [0, 0, 0xfe, 0xff]],
  ["UTF-16LE", [0xff, 0xfe]],
  ["UTF-16BE", [0xfe, 0xff]],
];

function convertFrom(encoding: string): string {
  return `convert it, as in: iconv -f ${encoding} -t UTF-8`;
}

function encodingOf(head: Uint8Array): string {
  const [encoding] = MARKS.find(([, mark]) => mark.every((byte, i) => head[i] === byte)) ??
    ["UTF-8"];
  if (encoding === "UTF-32") throw new Error(`it is UTF-32; ${convertFrom(encoding)}`);
  return encoding;
}

function notText(): Error {
  return new Error(
    "it has NUL characters, so it is binary, compressed, or UTF-16 without a byte-order mark; " +
      `if it is UTF-16, ${convertFrom("UTF-16LE")}`,
  );
}

function* decode(input: Input): Generator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let read = 0;
  const next = (block?: Uint8Array): string => {
    let text: string;
    try {
      text = decoder!.decode(block, { stream: block !== undefined });
    } catch {
      const encoding = decoder!.encoding.toUpperCase();
      if (block === undefined) {
        throw new Error(
          `it ends inside a ${encoding} character; it is cut short, or in another encoding, ` +
            `in which case ${convertFrom("WINDOWS-1252")}`,
        );
      }
      if (encoding === "UTF-8" && block.includes(0)) throw notText();
      throw new Error(
        `it is not valid ${encoding} between bytes ${read} and ${read + block.length}; ` +
          `if it is in another encoding, ${convertFrom("WINDOWS-1252")}`,
      );
    }
    if (text.includes("\0")) throw notText();
    return text;
  };
  for (const block of input()) {
    decoder ??= new TextDecoder(encodingOf(block), { fatal: true });
    yield next(block);
    read += block.length;
  }
  if (decoder !== undefined) yield next();
}

/**
 * Yields the text in blocks of whole characters, without its byte-order mark. Every line ends in
 * "\n", the last one too. Throws, with the cause and the fix, if the input is not text.
 */
export function* textOf(input: Input): Generator<string> {
  let last = "\n";
  for (const block of decode(input)) {
    if (block === "") continue;
    const text = last === "\r" && block[0] === "\n" ? block.slice(1) : block;
    last = block[block.length - 1];
    yield text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
  }
  if (last !== "\n" && last !== "\r") yield "\n";
}
