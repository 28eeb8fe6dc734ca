/** The codecs that send text. */

import { describe } from "../checks.ts";
import { type Codec, directCodec } from "./codec.ts";
import { checkString, decodeUtf8, encodeUtf8 } from "./utf8.ts";

export const string: Codec<string> = directCodec(
  "string",
  (value) => encodeUtf8(checkString(value, "the value"), "the string"),
  decodeUtf8,
);

function encodeJson(value: unknown): Uint8Array {
  const text: string | undefined = JSON.stringify(value);
  if (text !== undefined) return encodeUtf8(text, "the JSON text");
  throw new TypeError(`Cannot send: the value is ${describe(value)}, which JSON cannot carry`);
}

export const json: Codec<unknown> = directCodec(
  "json",
  encodeJson,
  (reader, offset, length) => JSON.parse(decodeUtf8(reader, offset, length)),
);
