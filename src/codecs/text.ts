/** The codecs that send text. */

import { describe } from "../checks.ts";
import type { Codec } from "./codec.ts";
import { checkString, decodeUtf8, encodeUtf8 } from "./utf8.ts";

export const string: Codec<string> = {
  name: "string",
  write(value, writer): void {
    writer.put(encodeUtf8(checkString(value, "the value"), "the string"));
  },
  read: decodeUtf8,
};

export const json: Codec<unknown> = {
  name: "json",
  write(value, writer): void {
    const text: string | undefined = JSON.stringify(value);
    if (text === undefined) {
      throw new TypeError(`Cannot send: the value is ${describe(value)}, which JSON cannot carry`);
    }
    writer.put(encodeUtf8(text, "the JSON text"));
  },
  read: (reader, offset, length) => JSON.parse(decodeUtf8(reader, offset, length)),
};
